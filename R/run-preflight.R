# Checks a model before any chain starts. Returns the number of gradients that it took.
preflight <- function(model, settings, inits) {
  uses_gradient <- settings$sampler$kind != "random_walk"
  given <- unique(Filter(Negate(is.null), inits))
  traits <- model_traits(model)
  if (!traits$handwritten && !length(given)) {
    return(0)
  }
  spec <- core_spec(model)
  count <- 0
  if (!uses_gradient && !traits$native) spec$gradient <- "differences"
  evaluate <- function(x) {
    count <<- count + (uses_gradient && has_gradient(spec))
    call_rust(rust_evaluate, spec, x)
  }
  for (x in given) {
    check_start(x, in_users_words(model, evaluate(x)), uses_gradient && has_gradient(spec))
  }
  if (!traits$handwritten) {
    return(count)
  }
  start <- function(attempt) {
    if (length(given)) {
      return(given[[min(attempt, length(given))]])
    }
    in_users_words(model, random_start(spec, settings$seed, attempt))
  }
  first <- start(1L)
  with_seed(settings$seed, reported_values(model, rbind(first)))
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
      audit_gradient(spec, first, start, evaluate)
    } else {
      explain_differences(model)
    }
  }
  count
}

explain_differences <- function(model) {
  if (!is.null(attr(model, "prepared")) && !model_traits(model)$native) {
    inform(
      "`log_density` is ", how_it_runs(model), ". It runs in R with finite differences, which is ",
      "slow. See `?compiling`, or set `compile = FALSE` to keep it so."
    )
  }
}

random_start <- function(spec, seed, number) {
  x <- call_rust(rust_start, spec, as.integer(seed), number, parameters = spec$parameters)
  stats::setNames(x, spec$parameters)
}

# Sums on several threads may round differently from call to call.
same_densities <- function(a, b, tolerance = 1e-10) {
  (is.finite(a) & is.finite(b) & abs(a - b) <= tolerance * (1 + abs(a))) |
    (!is.finite(a) & !is.finite(b))
}

is_noisy <- function(spec, x) {
  values <- densities_at(spec, list(x, x, x))
  !all(same_densities(values, values[1]))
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

# A coordinate is blamed only if it is wrong at three starts, since one may lie on a kink.
audit_gradient <- function(spec, first, start, evaluate) {
  dim <- length(spec$parameters)
  suspects <- unique(as.integer(seq(1, dim, length.out = min(dim, 500))))
  for (attempt in 1:3) {
    x <- if (attempt == 1) first else start(attempt)
    gradient <- evaluate(x)[-1]
    if (attempt == 1) suspects <- union(which(!is.finite(gradient)), suspects)
    slopes <- finite_slopes(spec, x, gradient, suspects)
    suspects <- suspects[!slopes$agrees]
    if (!length(suspects)) {
      return(invisible())
    }
  }
  claimed <- gradient[suspects]
  measured <- slopes$value[!slopes$agrees]
  advice <- paste0(
    " at ", assignments(x), ". Correct `gradient`; `check_gradient()` shows each part."
  )
  blame <- function(faulty, fault) {
    if (any(faulty)) {
      abort("The gradient ", fault, " for ", quoted(names(x)[suspects[faulty]]), advice)
    }
  }
  blame(!is.finite(claimed), "is NaN or infinite")
  blame(abs(claimed + measured) < 1e-3 * abs(measured), "has the wrong sign")
  warn(
    "The gradient disagrees with finite differences for ", quoted(names(x)[suspects]), " (",
    signif(claimed[1], 4), " against ", signif(measured[1], 4), ")", advice,
    class = "atune_gradient_warning"
  )
}
