#' Prior distributions
#'
#' For the coefficients of [model_glm()], each argument may have one value per coefficient. A prior
#' on a bounded parameter is cut off at the bound and rescaled, so `prior_normal()` on a standard
#' deviation is a half-normal. The exponential and gamma priors are for positive parameters only.
#'
#' The Laplace prior is the lasso's, and is also called the double exponential. Its density is
#' `exp(-abs(x - location) / scale) / (2 * scale)`.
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
prior_laplace <- function(location = 0, scale = 2.5) {
  new_prior("laplace", location = location, scale = scale)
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
  ranges <- distributions[[distribution]]$parameters
  check <- function(x, name) {
    above <- if (ranges[[name]] == "real") -Inf else 0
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
  if (lower < 0 && prior_distribution(prior)$support != "real") {
    abort("`", name, "` allows positive values only. Use another, such as `prior_normal()`.")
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
    if (lower > -Inf) one$log_mass <- prior_log_tail(one, lower)
    one
  })
}

# Takes the arguments `prior_<parameter>`, under the parameters' names.
bounded_priors <- function(priors, lower) {
  one <- function(prior, name, lower) expand_prior(prior, paste0("prior_", name), name, lower)[[1]]
  Map(one, priors, names(priors), lower)
}

prior_values <- function(prior) unclass(prior)[setdiff(names(prior), c("distribution", "log_mass"))]

prior_names <- function(priors) vapply(priors, `[[`, "", "distribution", USE.NAMES = FALSE)

prior_distribution <- function(prior) distributions[[prior$distribution]]

# These three take a prior that has one value per argument.
prior_log_density <- function(prior, x) {
  log_density_of(prior_distribution(prior), x, prior_values(prior)) - (prior[["log_mass"]] %||% 0)
}

prior_log_tail <- function(prior, x) {
  log_tail_of(prior_distribution(prior), x, prior_values(prior), lower = FALSE)
}

prior_scale <- function(prior) spread_of(prior_distribution(prior), prior_values(prior))

# Statements that give each of `columns` its prior, cut off at the bounds. Like priors share one.
prior_statements <- function(priors, columns, lower, upper = Inf) {
  lower <- rep_len(lower, length(priors))
  upper <- rep_len(upper, length(priors))
  one <- function(alike) {
    distribution <- prior_distribution(priors[[alike[1]]])
    values <- lapply(stats::setNames(nm = names(distribution$parameters)), function(name) {
      vapply(priors[alike], `[[`, 0, name, USE.NAMES = FALSE)
    })
    first <- alike[1]
    if (lower[first] > -Inf) distribution <- truncated(distribution, lower[first], upper[first])
    unknown_statement(columns[alike], distribution, function(state) {
      lapply(values, for_each_draw, state)
    })
  }
  kinds <- paste(prior_names(priors), lower, upper)
  unname(lapply(split(seq_along(priors), match(kinds, kinds)), one))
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
