# nolint start: object_name_linter.

#' The parts of a multilevel fit, in lme4's shapes
#'
#' Estimates are posterior medians. For intervals, use `summary(fit, variables = "r_g")` with a
#' group's name for `g`, `plot(fit, "effects")`, or [tidy()][tidy.atune_fit].
#'
#' @param object,x The result of [atune()] for a model from [model_glm()].
#' @param condVar Whether to attach each level's posterior covariance, as the attribute `"postVar"`.
#' @param sigma Unused, and there for the generic's sake.
#' @param ... Must be empty.
#' @return `fixef()` gives a vector. `ranef()` gives a list with a data frame per grouping factor,
#'   and so does `coef()`, which adds the coefficients to the effects. `VarCorr()` gives a list with
#'   a covariance matrix per term, which `as.data.frame()` turns into a table. `ngrps()` counts each
#'   factor's levels.
#' @examples
#' fit <- atune(model_glm(weight ~ Time + (Time | Chick), ChickWeight), seed = 1)
#' fixef(fit)
#' VarCorr(fit)
#' head(ranef(fit)$Chick)
#' ngrps(fit)
#' plot(fit, "effects")
#' @importFrom nlme ranef
#' @export
ranef.atune_fit <- function(object, condVar = TRUE, ...) {
  warn_dots(...)
  terms <- fitted_terms(object)
  groups <- vapply(terms, `[[`, "", "group")
  one <- function(terms) {
    columns <- do.call(cbind, lapply(terms, `[[`, "effects"))
    draws <- pooled_draws(object, c(columns))
    names <- list(terms[[1]]$levels, unlist(lapply(terms, `[[`, "names")))
    table <- as.data.frame(matrix(apply(draws, 2, stats::median), nrow(columns), dimnames = names))
    spread <- function(level) {
      stats::cov(draws[, level + nrow(columns) * (seq_along(table) - 1), drop = FALSE])
    }
    if (check_flag(condVar, "condVar")) {
      attr(table, "postVar") <- array(
        unlist(lapply(seq_len(nrow(table)), spread)), dim(table)[c(2, 2, 1)]
      )
    }
    table
  }
  structure(
    lapply(split(terms, factor(groups, unique(groups))), one),
    class = c("atune_effects", "ranef.mer")
  )
}

#' @rdname ranef.atune_fit
#' @importFrom nlme fixef
#' @export
fixef.atune_fit <- function(object, ...) {
  warn_dots(...)
  apply(coefficient_draws(object), 2, stats::median)
}

#' @rdname ranef.atune_fit
#' @importFrom nlme VarCorr
#' @export
VarCorr.atune_fit <- function(x, sigma = 1, ...) {
  warn_dots(...)
  if (!missing(sigma)) warn_unused("sigma", "since the effects are on their own scale")
  terms <- fitted_terms(x)
  one <- function(term) {
    middle <- function(columns) apply(pooled_draws(x, columns), 2, stats::median)
    sds <- stats::setNames(middle(term$sds), term$names)
    correlation <- correlation_matrix(middle(term$correlations), length(sds))
    dimnames(correlation) <- list(term$names, term$names)
    structure(correlation * outer(sds, sds), stddev = sds, correlation = correlation)
  }
  structure(
    lapply(terms, one), names = make.unique(vapply(terms, `[[`, "", "group")),
    sc = sigma.atune_fit(x),
    useSc = family_of(regression_origin(fit_record(x)$model)$likelihood)$has_sigma,
    class = c("atune_covariances", "VarCorr.merMod")
  )
}

#' @rdname ranef.atune_fit
#' @export
ngrps <- function(object, ...) UseMethod("ngrps")

#' @rdname ranef.atune_fit
#' @export
#' @rawNamespace S3method(lme4::ngrps,atune_fit)
#' @rawNamespace S3method(rstanarm::ngrps,atune_fit)
ngrps.atune_fit <- function(object, ...) {
  warn_dots(...)
  group_counts(fitted_terms(object))
}

# This generic may hide those of other packages, which still have their own models' methods.
#' @export
ngrps.default <- function(object, ...) {
  home <- if (inherits(object, "stanreg")) {
    "rstanarm"
  } else if (inherits(object, "brmsfit")) {
    "brms"
  } else {
    "lme4"
  }
  check_installed(home, "`ngrps()` of this object")
  do.call(getExportedValue(home, "ngrps"), list(object, ...), envir = baseenv())
}

#' @export
nlme::fixef

#' @export
nlme::ranef

#' @export
nlme::VarCorr

#' @export
as.data.frame.atune_covariances <- function(x, row.names = NULL, optional = FALSE, ...) {
  one <- function(covariance, grp) {
    names <- rownames(covariance)
    pairs <- which(lower.tri(covariance), arr.ind = TRUE)
    data.frame(
      grp, var1 = c(names, names[pairs[, 2]]), var2 = c(rep(NA, length(names)), names[pairs[, 1]]),
      vcov = c(diag(covariance), covariance[pairs]),
      sdcor = c(attr(covariance, "stddev"), attr(covariance, "correlation")[pairs]),
      row.names = NULL
    )
  }
  noise <- attr(x, "sc")
  rbind(
    do.call(rbind, unname(Map(one, x, names(x)))),
    if (attr(x, "useSc")) {
      data.frame(grp = "Residual", var1 = NA, var2 = NA, vcov = noise^2, sdcor = noise)
    }
  )
}

# nolint end

#' @export
print.atune_covariances <- function(x, digits = 4, ...) {
  rows <- lapply(x, function(covariance) {
    correlation <- attr(covariance, "correlation")
    below <- function(i) paste(sprintf("%5.2f", correlation[i, seq_len(i - 1)]), collapse = " ")
    data.frame(
      Name = rownames(covariance), Std.Dev. = attr(covariance, "stddev"),
      Corr = vapply(seq_len(nrow(covariance)), below, "")
    )
  })
  if (attr(x, "useSc")) rows$Residual <- data.frame(Name = "", Std.Dev. = attr(x, "sc"), Corr = "")
  groups <- unlist(Map(function(name, part) c(name, character(nrow(part) - 1)), names(rows), rows))
  table <- cbind(Groups = unname(groups), do.call(rbind, unname(rows)))
  print(
    table[c(TRUE, TRUE, TRUE, any(nzchar(table$Corr)))], digits = digits, right = FALSE,
    row.names = FALSE
  )
  invisible(x)
}

#' @export
print.atune_effects <- function(x, ...) {
  print(unclass(x), ...)
  invisible(x)
}

fitted_terms <- function(fit) {
  terms <- group_terms(fit_record(fit)$model)
  if (!length(terms)) {
    abort("This model has no multilevel term, such as `(1 | group)` in `model_glm()`.")
  }
  terms
}

group_counts <- function(terms) {
  counts <- vapply(terms, function(term) length(term$levels), 0)
  names(counts) <- vapply(terms, `[[`, "", "group")
  counts[!duplicated(names(counts))]
}

coefficients_by_group <- function(fit) {
  fixed <- fixef.atune_fit(fit)
  groups <- ranef.atune_fit(fit, FALSE)
  names <- union(setdiff(unlist(lapply(groups, names)), names(fixed)), names(fixed))
  one <- function(effects) {
    column <- function(name) {
      rowSums(effects[names(effects) == name]) + sum(fixed[names(fixed) == name])
    }
    as.data.frame(vapply(names, column, numeric(nrow(effects))), rownames(effects))
  }
  structure(lapply(groups, one), class = c("atune_effects", "coef.mer"))
}
