# Compares a handwritten gradient with finite differences, before the run and after it.

# A coordinate is blamed only if it is wrong at three starts, since one may lie on a kink. Returns
# NULL, or the doubts that the draws must settle.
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
      return(NULL)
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
  messages <- paste0(" (", signif(claimed, 4), " against ", signif(measured, 4), ")", advice)
  list(spec = spec, suspects = suspects, messages = messages)
}

# Far from the posterior, a solver's tolerance alone can spoil the agreement. So a doubt is dropped
# if at the draws the error is small beside the gradient, and too small to move the posterior.
settle_doubts <- function(doubts, values) {
  draws <- stacked_chains(values)
  suspects <- doubts$suspects
  rows <- unique(round(nrow(draws) * (1:5) / 5 + 0.4))
  each <- lapply(rows, function(row) {
    claimed <- call_rust(rust_evaluate, doubts$spec, draws[row, ])[-1]
    slopes <- finite_slopes(doubts$spec, draws[row, ], claimed, suspects)
    list(size = abs(slopes$value), error = abs(claimed[suspects] - slopes$value))
  })
  typical <- function(part) apply(do.call(cbind, lapply(each, `[[`, part)), 1, stats::median)
  spreads <- apply(draws[, suspects, drop = FALSE], 2, stats::sd)
  harmless <- typical("error") < pmin(0.02 * typical("size"), 0.05 / spreads)
  wrong <- which(!harmless %in% TRUE)
  if (length(wrong)) {
    warn(
      "The gradient disagrees with finite differences for ",
      quoted(doubts$spec$parameters[suspects[wrong]]), doubts$messages[wrong[1]],
      class = "atune_gradient_warning"
    )
  }
}
