#' Prior distributions
#'
#' For the coefficients of [model_glm()], each argument may have one value per coefficient. A prior
#' on a bounded parameter is cut off at the bound and rescaled, so `prior_normal()` on a standard
#' deviation is a half-normal. The exponential and gamma priors are for positive parameters only.
#'
#' @param mean,location The centre.
#' @param sd,scale The spread.
#' @param df The degrees of freedom.
#' @param shape,rate The shape and the rate, which is the inverse of a scale. `prior_lkj()` is for
#'   correlation matrices. Its shape 1 makes all equally likely, and a larger one favours weak
#'   correlations.
#' @return A prior for [model_glm()], [model_sir()] or [model_cell_adhesion()].
#' @name priors
#' @examples
#' prior_normal(0, c(1, 10))
#' prior_student_t(df = 7)
#' model_glm(
#'   mpg ~ wt, mtcars,
#'   prior = prior_cauchy(0, 5), prior_intercept = prior_normal(30, 10),
#'   prior_aux = prior_exponential(0.2)
#' )
#' prior_gamma(10, 3)
NULL

#' @rdname priors
#' @export
prior_normal <- function(mean = 0, sd = 1) new_prior("normal", mean = mean, sd = sd)

#' @rdname priors
#' @export
prior_student_t <- function(df = 3, location = 0, scale = 2.5) {
  new_prior("student_t", df = df, location = location, scale = scale)
}

#' @rdname priors
#' @export
prior_cauchy <- function(location = 0, scale = 2.5) {
  new_prior("cauchy", location = location, scale = scale)
}

#' @rdname priors
#' @export
prior_exponential <- function(rate = 1) new_prior("exponential", rate = rate)

#' @rdname priors
#' @export
prior_gamma <- function(shape, rate = 1) new_prior("gamma", shape = shape, rate = rate)

#' @rdname priors
#' @export
prior_lkj <- function(shape = 1) new_prior("lkj", shape = check_numbers(shape, "shape", above = 0))

new_prior <- function(distribution, ...) {
  check <- function(x, name) {
    above <- if (name %in% c("mean", "location")) -Inf else 0
    stats::setNames(check_numbers(x, name, NULL, above = above), names(x))
  }
  values <- Map(check, list(...), ...names())
  structure(c(list(distribution = distribution), values), class = "atune_prior")
}

# A list with one prior for each parameter, cut off at `lower`.
expand_prior <- function(prior, name, parameters, lower = -Inf) {
  if (!inherits(prior, "atune_prior")) {
    refuse(name, "made by `prior_normal()` or another of atune's `prior_` functions", prior)
  }
  if (prior$distribution == "lkj") abort("`", name, "` is not for correlations. Use another prior.")
  if (lower < 0 && prior$distribution %in% c("exponential", "gamma")) {
    abort("`", name, "` allows positive values only. Use a normal, Student t or Cauchy prior.")
  }
  values <- lapply(prior_values(prior), function(x) {
    if (!length(x) %in% c(1, length(parameters))) {
      abort("`", name, "` has ", length(x), " values. Give one, or one each for ",
            quoted(parameters), ".")
    }
    if (length(parameters) > 1) x <- in_parameter_order(x, name, parameters)
    rep_len(x, length(parameters))
  })
  lapply(stats::setNames(seq_along(parameters), parameters), function(i) {
    one <- do.call(new_prior, c(prior$distribution, lapply(values, `[[`, i)))
    if (lower > -Inf) one$log_mass <- prior_tail(one, lower, log = TRUE)
    one
  })
}

# Takes the arguments `prior_<parameter>`, under the parameters' names.
bounded_priors <- function(priors, lower) {
  one <- function(prior, name, lower) expand_prior(prior, paste0("prior_", name), name, lower)[[1]]
  Map(one, priors, names(priors), lower)
}

prior_values <- function(prior) unclass(prior)[setdiff(names(prior), c("distribution", "log_mass"))]

# Calls R's "d" or "p" function of a prior that has one value per argument.
prior_function <- function(prefix, prior, x, ...) {
  name <- c(normal = "norm", student_t = "t", cauchy = "cauchy", exponential = "exp",
            gamma = "gamma")[[prior$distribution]]
  values <- prior_values(prior)
  if (name == "t") {
    x <- (x - prior$location) / prior$scale
    values <- values["df"]
  }
  do.call(getExportedValue("stats", paste0(prefix, name)), c(list(x), values, list(...)))
}

prior_log_density <- function(prior, x) {
  stretch <- if (prior$distribution == "student_t") log(prior$scale) else 0
  prior_function("d", prior, x, log = TRUE) - stretch - (prior[["log_mass"]] %||% 0)
}

prior_tail <- function(prior, x, log = FALSE) {
  prior_function("p", prior, x, lower.tail = FALSE, log.p = log)
}

prior_scale <- function(prior) {
  prior[["sd"]] %||% prior[["scale"]] %||% (sqrt(prior[["shape"]] %||% 1) / prior$rate)
}

# Standard errors at which an estimate is laid out for `conflict_side()`.
error_grid <- seq(-7, 7, by = 0.02)

# 1 or -1 if the prior gives almost no chance to an estimate so high or so low, and else 0. With
# right priors, one run in five hundred has such an estimate among its `count` parameters.
conflict_side <- function(prior, estimates, count, lower = -Inf) {
  tails <- exp(prior_tail(prior, estimates, TRUE) - prior_tail(prior, lower, TRUE))
  above <- stats::weighted.mean(pmin(tails, 1), stats::dnorm(error_grid))
  isTRUE(above < 1e-3 / count) - isTRUE(1 - above < 1e-3 / count)
}

#' @export
format.atune_prior <- function(x, ...) {
  values <- vapply(prior_values(x), function(value) deparse1(unname(signif(value, 3))), "")
  paste0(x$distribution, "(", paste(names(values), "=", values, collapse = ", "), ")")
}

#' @export
print.atune_prior <- function(x, ...) {
  cat(format(x), "\n", sep = "")
  invisible(x)
}

# False if the data outweigh every prior, which spares a search for conflicts.
priors_matter <- function(priors, draws) {
  spreads <- sqrt(colSums(sweep(draws, 2, colMeans(draws))^2) / (nrow(draws) - 1))
  pull <- function(j) {
    values <- prior_log_density(priors[[j]], draws[, j])
    sum((values - sum(values) / length(values))^2) / (length(values) - 1)
  }
  !isTRUE(
    all(spreads < 0.5 * vapply(priors, prior_scale, 0)) &&
      sum(vapply(seq_along(priors), pull, 0)) < 0.25
  )
}

# `conflict_side()` from draws alone, where the prior's pull is estimated to first order.
pulled_side <- function(prior, draws, count, lower) {
  scale <- stats::sd(draws)
  pull <- stats::cov(draws, prior_log_density(prior, draws))
  if (!isTRUE(abs(pull) > scale)) {
    return(0)
  }
  side <- conflict_side(prior, mean(draws) - pull + scale * error_grid, count, lower)
  if (side * pull < 0) side else 0
}
