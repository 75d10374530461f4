# Faults of a kind of model, and of a handwritten density. Each costs evaluations, so most are
# looked for only where the draws give cause.

cause_problems <- function(model, settings, runs, values, problems) {
  rejected <- as.double(unlist(lapply(runs, `[[`, "rejected")))
  own <- model_problems(model, values, matrix(rejected, ncol = ncol(values[[1]]), byrow = TRUE))
  if (!model_traits(model)$handwritten) {
    return(own)
  }
  c(
    own,
    plateau = plateau_problem(model, runs, problems),
    if (nrow(values[[1]]) >= 10) density_problems(model, settings, values, problems)
  )
}

density_problems <- function(model, settings, values, problems) {
  troubled <- length(setdiff(names(problems), "ess")) > 0
  if (!length(problems) && !all(is.finite(model$lower) | is.finite(model$upper))) {
    return(NULL)
  }
  draws <- stacked_chains(values)
  spreads <- apply(draws, 2, stats::sd)
  room <- pmin(colMeans(draws) - model$lower, model$upper - colMeans(draws))
  # A wrong sign drives every parameter to a bound, or else the run into trouble.
  cornered <- isTRUE(all(room < 2 * spreads))
  if (!length(problems) && !cornered) {
    return(NULL)
  }
  spec <- core_spec(model)
  last <- draws[nrow(draws), ]
  c(
    sign = if (troubled || cornered) sign_problem(spec, settings, last),
    rough = if (length(problems) && !has_gradient(spec)) {
      rough_problem(spec, last, pmin(spreads, room))
    }
  )
}

# A chain that stays on a penalty samples whatever prior was added to it, and may look healthy.
plateau_problem <- function(model, runs, problems) {
  is_unbounded <- !all(is.finite(c(model$lower, model$upper)))
  height_of <- function(run) {
    values <- run$stats$log_density
    middle <- stats::median(values)
    is_level <- length(values) >= 10 && mean(abs(values - middle) <= 1e-9 * abs(middle)) > 0.5 &&
      mean(run$stats$accepted) > 0.5
    # This is far stricter than the start-up, since a real density must seldom be so near by chance.
    is_round <- middle < -9e4 && abs(middle / signif(middle, 1) - 1) < 1e-4
    if (is_level && is_unbounded && "rhat" %in% names(problems)) {
      middle
    } else if (is_round) {
      signif(middle, 1)
    }
  }
  heights <- lapply(runs, height_of)
  if (any(lengths(heights) > 0)) {
    paste0(
      "The log density stays at about ", format(unlist(heights)[1]), " in chain ",
      enumerate(which(lengths(heights) > 0)), ". If that is a penalty for leaving the support, ",
      "return `-Inf` there instead, and give an `init` inside the support."
    )
  }
}

sign_problem <- function(spec, settings, draw) {
  # The values alone decide this, so the count of the user's gradients stays true.
  if (spec$kind == "callback") spec$gradient <- "differences"
  if (!has_gradient(spec) && length(draw) > 50) {
    return(NULL)
  }
  pit <- tryCatch(
    suppressWarnings(
      call_rust(rust_upside_down, spec, random_start(spec, settings$seed, 1L), draw)
    ),
    error = function(e) NULL
  )
  if (!is.null(pit)) {
    paste0(
      "`log_density` seems to have the wrong sign: it is lowest at ",
      assignments(stats::setNames(pit, spec$parameters)), ", and rises from there. If it is a ",
      "negative log likelihood, as for `optim()`, return minus that."
    )
  }
}

# Fourth differences of a smooth function vanish over so short a line.
rough_problem <- function(spec, draw, widths) {
  points <- lapply(0:12, function(k) draw + 1e-3 * k * widths)
  values <- suppressWarnings(densities_at(spec, points, TRUE))
  rough <- stats::median(abs(diff(values, differences = 4))) > 1e-5 + 1e-13 * max(abs(values))
  stepped <- all(widths > 1e-9 * abs(draw)) && mean(diff(values) == 0) > 0.5 &&
    length(unique(suppressWarnings(densities_at(spec, list(draw, draw + widths / 4), TRUE)))) > 1
  if (isTRUE(rough) || isTRUE(stepped)) {
    paste(
      "`log_density` is noisy or rounded, so finite differences give no gradient. Tighten the",
      "tolerance of any solver in it, give `gradient`, or use `sampler_random_walk()`."
    )
  }
}
