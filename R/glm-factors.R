# The levels and contrasts of factors.

# Gives each factor just the levels of the rows that are `used`, and its contrasts to match.
settle_factors <- function(frame, used, contrasts, skipped) {
  if (!is.null(contrasts) && (!is.list(contrasts) || !all(names(contrasts) %in% names(frame)) ||
                                length(names(contrasts)) < length(contrasts))) {
    refuse("contrasts", "a list that is named after factors in `formula`", contrasts)
  }
  for (name in setdiff(names(frame)[-1], skipped)) {
    if (!is.character(frame[[name]]) && !is.factor(frame[[name]])) next
    x <- as.factor(frame[[name]])
    kept <- levels(x)[tabulate(x[used], nlevels(x)) > 0]
    if (length(kept) < 2) {
      abort("`", name, "` is constant: its only value is \"", kept, "\". Leave it out.")
    }
    if (length(kept) < nlevels(x)) {
      chosen <- contrasts[[name]] %||% attr(x, "contrasts")
      contrasts <- as.list(contrasts)
      contrasts[[name]] <- narrow_contrast(chosen, levels(x), kept, name)
      x <- factor(as.character(x), kept, exclude = NULL, ordered = is.ordered(x))
    }
    frame[[name]] <- x
  }
  list(frame = frame, contrasts = if (length(contrasts)) contrasts)
}

# The same kind of contrast on fewer levels.
narrow_contrast <- function(contrast, levels, kept, name) {
  if (is.null(contrast) || is.character(contrast) || is.function(contrast)) {
    return(contrast)
  }
  is_made_by <- function(f) {
    isTRUE(tryCatch(all.equal(c(f(length(levels))), c(contrast)), error = function(e) FALSE))
  }
  kinds <- c("contr.sum", "contr.helmert", "contr.poly")
  known <- Find(function(kind) is_made_by(getExportedValue("stats", kind)), kinds)
  base <- which(rowSums(as.matrix(contrast) != 0) == 0)[1]
  if (!is.null(known)) {
    known
  } else if (levels[base] %in% kept && is_made_by(function(n) stats::contr.treatment(n, base))) {
    stats::contr.treatment(kept, match(levels[base], kept))
  } else {
    warn_data(
      "`", name, "` has no rows at the level \"", setdiff(levels, kept)[1], "\", so its contrasts ",
      "do not apply and the default ones are used. Call `droplevels()`, then set them again."
    )
    NULL
  }
}
