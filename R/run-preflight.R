# Checks a model before any chain starts. Returns the number of `gradients` that it took, any
# `doubts` of `audit_gradient()`, and the fit's number of `columns` if it has derived values.
preflight <- function(model, settings, inits) {
  uses_gradient <- settings$sampler$kind != "random_walk"
  given <- unique(Filter(Negate(is.null), inits))
  traits <- model_traits(model)
  check_startable(model, given, settings$seed)
  if (!traits$handwritten && !length(given)) {
    return(list(gradients = 0, columns = traits$columns))
  }
  spec <- core_spec(model)
  count <- 0
  if (!uses_gradient && !traits$native) spec$gradient <- "differences"
  evaluate <- function(x) {
    count <<- count + (uses_gradient && has_gradient(spec))
    call_rust(rust_evaluate, spec, x)
  }
  for (x in given) {
    result <- in_users_words(model, evaluate(x))
    if (traits$handwritten) check_start_causes(model, spec, x, result[1])
    check_start(x, result, uses_gradient && has_gradient(spec))
  }
  if (!traits$handwritten) {
    return(list(gradients = count, columns = traits$columns))
  }
  start <- function(attempt) {
    if (length(given)) {
      return(given[[min(attempt, length(given))]])
    }
    in_users_words(model, random_start(spec, settings$seed, attempt))
  }
  first <- if (length(given)) given[[1]] else explained_start(model, spec, function() start(1L))
  doubts <- NULL
  columns <- ncol(with_seed(settings$seed, reported_values(model, rbind(first))))
  if (uses_gradient && is_noisy(spec, first)) {
    warn(
      "The log density is noisy: it gives different values at one point. Gradients cannot follow ",
      "that. Draw any random numbers once, outside the function, or use `sampler_random_walk()`.",
      class = "atune_noise_warning"
    )
  } else if (uses_gradient) {
    # A gradient that the user gave is checked even where a program takes its place.
    spec <- core_spec(unprepared(model))
    if (has_gradient(spec)) {
      doubts <- audit_gradient(spec, first, start, evaluate)
    } else {
      explain_differences(model)
    }
  }
  list(gradients = count, doubts = doubts, columns = columns)
}

explain_differences <- function(model) {
  if (!is.null(attr(model, "prepared")$reason)) {
    inform(
      "`log_density` is ", how_it_runs(model), ". It runs in R with finite differences, which is ",
      "slow. See `?compiling`, or set `compile = FALSE` to keep it so."
    )
  }
}

# Sums on several threads may round differently from call to call.
is_steady <- function(values, again) all(close_densities(values, again, 1e-10))

is_noisy <- function(spec, x) {
  values <- densities_at(spec, list(x, x, x))
  !is_steady(values, values[1])
}

check_start <- function(x, result, needs_gradient) {
  broken <- needs_gradient & !is.finite(result[-1])
  if (!is.finite(result[1]) || any(broken)) {
    abort(
      if (is.finite(result[1])) {
        paste("The gradient is NaN or infinite for", quoted(names(x)[broken]))
      } else {
        paste("The log density is", result[1])
      },
      " at `init` (", assignments(x), "). Choose a start where it is finite.",
      class = "atune_start_error"
    )
  }
}
