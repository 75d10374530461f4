# The check at the end of every run. docs/limits-and-warnings.md explains its findings.

report_health <- function(fit, record, problems) {
  if (length(problems)) {
    text <- paste(
      c("The draws may not represent the posterior.", paste("*", problems)), collapse = "\n"
    )
    class <- c("atune_health_warning", "atune_warning", "warning")
    warning(new_condition(text, class, problems = names(problems)))
  }
  conflict <- conflict_problem(fit, record$model)
  if (length(conflict)) warn(conflict, class = "atune_prior_warning")
}

# A sentence for each kind of problem, under its name. `values` has each chain's sampled parameters.
health_problems <- function(values, record) {
  mixing <- mixing_problems(values, record)
  labels <- mode_labels(record)
  if (!length(mixing) && !is.null(labels)) {
    mixing <- mixing_problems(within_modes(values, labels), record)
  }
  c(
    mixing,
    divergences = divergence_problem(record),
    solver = solver_problem(record),
    stuck = stuck_problem(record),
    mode_problems(values, record, mixing)
  )
}

conflict_problem <- function(fit, model) {
  if (is.null(model[["priors"]]) || nrow(fit[[1]]) < 10) {
    return(NULL)
  }
  # A conflict spans several standard deviations, which 500 draws show.
  rows <- seq(1, nrow(fit[[1]]), by = ceiling(length(fit) * nrow(fit[[1]]) / 500))
  sides <- prior_conflicts(model, do.call(rbind, lapply(fit, function(x) x[rows, , drop = FALSE])))
  conflict <- if (any(sides != 0)) {
    table <- prior_table(model)[sides != 0, ]
    each <- paste0(
      "`", table$parameter, "` far ", ifelse(sides[sides != 0] > 0, "above", "below"),
      " its prior, ", table$prior
    )
    paste0(
      "A prior conflicts with the data, and has moved the posterior. The data put ",
      paste(utils::head(each, 3), collapse = "; and "),
      if (length(each) > 3) paste0("; and likewise ", quoted(table$parameter[-(1:3)])),
      ". Unless you intend that, widen or move ", quoted(unique(table$argument)), "."
    )
  }
  sentences <- c(conflict, attr(sides, "pinned"))
  if (length(sentences)) paste(sentences, collapse = " ")
}

mixing_problems <- function(values, record) {
  draws <- nrow(values[[1]])
  if (draws < 10) {
    return(c(short = "There are too few draws to check. Take more with `sample_more()`."))
  }
  mixing <- matrix(call_rust(rust_examine, values, as.double(draws)), 4)
  parameters <- record$model$parameters
  # A constant column has no estimate. Squares are constant also if there are just two values.
  rhat <- pmax(mixing[1, ], mixing[3, ], na.rm = TRUE)
  ess <- pmin(mixing[2, ], mixing[4, ], na.rm = TRUE)
  rhat[is.na(rhat)] <- Inf
  ess[is.na(ess)] <- 0
  # The largest of many R-hats is above 1.01 by chance, so the limit grows slowly with their number.
  high <- rhat > 1 + 0.01 * max(1, log10(2 * length(parameters)) / 1.5)
  wanted <- min(400, 100 * length(values))
  more <- if (record$settings$sampler$kind == "auto") "" else ", or use `sampler_auto()`"
  apart <- if (any(high)) stuck_apart(values)
  if (length(apart)) {
    return(c(rhat = paste0(
      "The chains are stuck apart in separate modes: R-hat is up to ", signif(max(rhat), 4),
      ", and they differ most in ", quoted(parameters[apart]), ". More draws will not join them. ",
      "Rule modes out with bounds or priors.", jump_advice(record)
    )))
  }
  c(
    rhat = if (any(high)) {
      paste0(
        "The chains have not converged: R-hat of the means or variances is up to ",
        signif(max(rhat), 4), ", for ",
        quoted(parameters[high][order(-rhat[high])]), ". Run longer", more, ". If it stays high, ",
        "look in `plot()` for separate modes or an improper posterior."
      )
    },
    ess = if (any(ess < wanted)) {
      paste0(
        "The effective sample size (ESS) of means or variances is as low as ", round(min(ess)),
        ", for ", quoted(parameters[order(ess)][sort(ess) < wanted]), ". It should reach ", wanted,
        ": take more draws with `sample_more()`", more, "."
      )
    }
  )
}

divergence_problem <- function(record) {
  count <- sum(vapply(record$chains, function(chain) sum(chain$stats$divergences), 0))
  if (count == 0 || record$settings$sampler$kind == "random_walk") {
    return(NULL)
  }
  learns <- isTRUE(record$settings$sampler[["learn_coordinates"]])
  shorter <- switch(record$settings$sampler$kind,
    auto = "`sampler_auto(target_acceptance = 0.99)`",
    "a smaller `step_size`"
  )
  paste0(
    "There were divergences in ", counted(count, "transition"),
    ", so a narrow region may be missed. ",
    "Try ", shorter, if (!learns) ", `sampler_auto()` with its learned coordinates",
    ", or ", wall_advice(record$model), "."
  )
}

solver_problem <- function(record) {
  count <- sum(unlist(lapply(record$chains, `[[`, "failed_solves")))
  if (count > 0) {
    paste0(
      "The differential equations could not be solved at ", counted(count, "proposed point"),
      ", so those were rejected. Bound the parameters to where a solution exists, or allow the ",
      "solver more steps."
    )
  }
}

stuck_problem <- function(record) {
  harmless_stay <- 20
  longest <- function(chain) {
    moved <- which(chain$stats$accepted > 0)
    if (nrow(chain$stats) - length(moved) <= harmless_stay) {
      return(0)
    }
    stay <- max(diff(c(0, moved, nrow(chain$stats) + 1))) - 1
    rate <- max(length(moved) / nrow(chain$stats), 0.1)
    # Independent rejections at this rate would hardly ever give so long a stay.
    limit <- min(max(nrow(chain$stats) / 100, 20 / rate), nrow(chain$stats) / 2)
    if (stay > max(harmless_stay, limit)) stay else 0
  }
  stays <- vapply(record$chains, longest, 0)
  if (any(stays > 0)) {
    paste0(
      "Chain ", enumerate(which(stays > 0)), " was stuck for up to ", counted(max(stays), "draw"),
      ". Check the gradient with `check_gradient()`, take shorter steps or reparameterise."
    )
  }
}
