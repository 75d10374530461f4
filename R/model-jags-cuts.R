# Counts without a near bound are summed to a cut-off, which the draws then check.

# Cut-offs are too low if they leave out over this share of the posterior, or if over so many counts
# are expected in the top fifth of their ranges.
most_cut_away <- 1e-3
# What they leave out is measured only if the counts' priors put more than this beyond them.
most_beyond_cut <- 1e-5
# Each higher cut-off goes so many times as far.
cut_growth <- 3
# A run starts again only with up to so many terms in its sums. A check can afford more.
most_widened_terms <- 3e5
most_checked_terms <- 1e6

# The same model with its counts summed so many times as far, or NULL if that is refused.
stretched <- function(model, times) {
  model <- unprepared(model)
  field <- if (is.null(model$max_count)) "stretch" else "max_count"
  model[[field]] <- times * model[[field]]
  tryCatch(`attr<-`(model, "prepared", read_jags(model)), atune_cost_error = function(e) NULL)
}

# Evenly spaced draws, and then those at which a parameter is extreme, where a rare visit shows.
checked_draws <- function(draws, count) {
  spaced <- unique(round(seq(1, nrow(draws), length.out = count)))
  extreme <- if (ncol(draws) <= 100) c(apply(draws, 2, which.min), apply(draws, 2, which.max))
  weights <- c(rep(1 / length(spaced), length(spaced)), rep(1 / nrow(draws), length(extreme)))
  structure(draws[c(spaced, extreme), , drop = FALSE], weights = weights)
}

is_over_at <- function(points, values, most) !isTRUE(sum(attr(points, "weights") * values) <= most)

# Whether the counts' priors lie within their cut-offs at these points.
covers_priors <- function(model, points) {
  plan <- tryCatch(jags_plan(model, "beyond_cut"), atune_cost_error = function(e) NULL)
  !is.null(plan) && !is_over_at(points, run_plan(model, plan, points, c(1, 0, 0)), most_beyond_cut)
}

# Ever wider models, as far as one that covers the priors or is the last affordable.
wider_models <- function(model, points) {
  models <- list()
  while (!length(models) || cut_growth * reading_of(model)$terms <= most_checked_terms) {
    if (covers_priors(model, points) || is.null(model <- stretched(model, cut_growth))) break
    models <- c(models, list(model))
  }
  models
}

# How many times as far the counts must be summed for these draws. One if they are summed far
# enough.
needed_stretch <- function(model, draws) {
  if (!length(reading_of(model)$cuts)) {
    return(1)
  }
  points <- checked_draws(draws, 200)
  kept_with(reading_of(model), list("stretch", points), {
    near <- ask_reading(model, rust_jags_near_cut, as.double(t(points)))
    needed <- if (is_over_at(points, near, most_cut_away)) cut_growth else 1
    few <- checked_draws(draws, 30)
    models <- c(list(model), wider_models(model, few))
    # What cannot be measured is not trusted.
    if (length(models) == 1 && !covers_priors(model, few)) needed <- cut_growth
    densities <- lapply(models, function(one) densities_at(core_spec(one), list(t(few)), TRUE))
    gains <- Map(`-`, densities[-1], densities[-length(densities)])
    max(needed, cut_growth^which(vapply(gains, is_over_at, NA, points = few, most = most_cut_away)))
  })
}

#' @export
widened_model.atune_jags <- function(model, draws) {
  times <- if (is.null(model$max_count)) needed_stretch(model, draws) else 1
  is_affordable <- times * reading_of(model)$terms <= most_widened_terms
  wider <- if (times > 1 && is_affordable) stretched(model, times)
  if (!is.null(wider) && reading_of(wider)$terms <= most_widened_terms) {
    inform(cut_off_text(model), ", so the run starts again with a higher limit.")
    wider
  }
}

cut_off_text <- function(model) {
  reading <- reading_of(model)
  cuts <- unique(format(range(reading$cuts), scientific = FALSE, trim = TRUE))
  paste0(
    "The counts ", quoted(unique(stems_of(reading$cut_nodes))), " are summed as far as ",
    paste(cuts, collapse = " to "), ", which is too low"
  )
}

cut_off_problem <- function(model, draws) {
  if (needed_stretch(model, draws) > 1) {
    paste0(
      cut_off_text(model), ". Raise `max_count` in `model_jags()`. If the data say little of ",
      "their size, narrow their prior."
    )
  }
}

# For sums that leave some data out, and so must reach as far as the priors do.
covering_model <- function(model, draws) {
  points <- checked_draws(draws, 200)
  model <- utils::tail(c(list(model), wider_models(model, points)), 1)[[1]]
  if (!covers_priors(model, points)) {
    abort(
      "These likelihoods need the counts ", quoted(unique(stems_of(reading_of(model)$cut_nodes))),
      " summed over all of their priors, which would cost too much. Leave `resp` out, or monitor ",
      "a node `log_lik` of your own.", class = c("atune_cost_error", "atune_input_error")
    )
  }
  model
}
