#' What a run tuned, did and cost
#'
#' These tables show the settings that warm-up chose, what happened at each draw, and how many
#' gradients the run took. They help to explain a run that is slow or warns.
#'
#' @param fit The result of [atune()].
#' @return A data frame with the column `chain`, and those below. A setting that the sampler does
#'   not have is `NA`.
#'
#' `tuned_settings()` has a row per chain:
#' * `step_lower`, `step_upper`, `noise_lower`, `noise_upper`: the ends of the uniform intervals.
#' * `steps`: the set of integration steps per transition, as text; `transitions`: those per draw.
#' * `acceptance`: the mean acceptance probability of first proposals, after warm-up.
#' * `omega_max`, `omega_sd`: the highest frequency, and the frequencies' standard deviation.
#' * `fitting_factor`, `cf`, `h_lower`, `burn_in_step`, `burn_in_acceptance`: from ATune.
#' * `metric`: the form in which the sampler knows the posterior's scales and correlations;
#'   `metric_rank`: its directions beyond the diagonal.
#' * `slowest_scale`: the standard deviation of the widest direction, in the metric's units.
#' * `max_retries`: how often a failed proposal may be tried again.
#' * `integrator`: its name, or `"rotation1"` or `"rotation2"` for the default sampler's exact
#'   rotations of one stage or two.
#' * `warmup`: the iterations that tuning took.
#' * `drivers`: the parameters that drive learned coordinates, as text.
#' * `leaps`: the moves between the bulk and its tails that each draw tries. It is `NA` if the
#'   default sampler took its shortcuts, and 0 if it relies on long trajectories alone.
#' * `whitened`: the number of parameters that warm-up chose to whiten as effects of a compiled
#'   density. See [sampler_auto()]. Multilevel formulas are always whitened, and have 0 here.
#'
#' `sampler_stats()` has a row per draw, over all transitions since the draw before:
#' * `draw`; `log_density`, without Jacobian; `energy`, the Hamiltonian.
#' * `acceptance`, the mean probability; `accepted`, the share of transitions that moved.
#' * `energy_error`, the largest in size; `step_size`, the mean.
#' * `divergences`: transitions whose last try had an energy error above 1000 or not finite.
#' * `retries`, `gradients`.
#' * `mode`, if the chains jump: a number for each mode. Two chains may number a mode differently.
#'
#' `gradient_counts()` has a row per chain, with the gradients of `warmup` and of `sampling`. Those
#' of the checks, the start-up, Hessians and retries are included. A gradient by finite differences
#' counts once, and so does an analytic Hessian.
#' @examples
#' fit <- atune(model_gaussian(c(1, 4)), seed = 1)
#' tuned_settings(fit)
#' head(sampler_stats(fit))
#' gradient_counts(fit)
#' @export
tuned_settings <- function(fit) {
  figures <- c(
    "step_lower", "step_upper", "noise_lower", "noise_upper", "fitting_factor", "omega_max",
    "omega_sd", "cf", "h_lower", "burn_in_step", "burn_in_acceptance", "slowest_scale",
    "transitions", "max_retries", "metric_rank"
  )
  record <- fit_record(fit)
  sampler <- record$settings$sampler
  as_text <- function(x) if (length(x)) toString(x) else NA_character_
  by_chain(fit, function(chain) {
    tuning <- chain$tuning
    c(
      lapply(stats::setNames(nm = figures), function(name) tuning$figures[[name]] %||% NA_real_),
      list(
        metric = tuning$metric,
        integrator = tuning[["integrator"]] %||% switch(
          sampler$kind, auto = "saia3", paper = sampler$integrator, NA_character_
        ),
        steps = as_text(tuning$steps),
        warmup = sum(tuning$stages$iterations),
        acceptance = mean(chain$stats$acceptance),
        drivers = as_text(record$model$parameters[unique(tuning$drivers)]),
        leaps = tuning$figures[["leaps"]] %||% NA_real_,
        whitened = length(tuning[["whitened"]])
      )
    )
  })
}

#' @rdname tuned_settings
#' @export
sampler_stats <- function(fit) {
  by_chain(fit, function(chain) c(list(draw = seq_len(nrow(chain$stats))), chain$stats))
}

#' @rdname tuned_settings
#' @export
gradient_counts <- function(fit) {
  by_chain(fit, function(chain) {
    list(warmup = chain$warmup_gradients, sampling = sum(chain$stats$gradients))
  })
}

# `columns` gives a chain's list of columns.
by_chain <- function(fit, columns) {
  parts <- lapply(fit_record(fit)$chains, columns)
  chain <- rep(seq_along(parts), each = length(parts[[1]][[1]]))
  list2DF(c(list(chain = chain), do.call(Map, c(list(c), parts))))
}
