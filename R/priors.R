#' Prior distributions
#'
#' For the coefficients of [model_glm()], each argument may have one value per coefficient. A prior
#' on a bounded parameter is cut off at the bound, so `prior_normal()` on a standard deviation is a
#' half-normal. The exponential and gamma priors are for positive parameters only.
#'
#' @param mean,location The centre.
#' @param sd,scale The spread.
#' @param df The degrees of freedom.
#' @param shape,rate The shape and the rate, which is the inverse of a scale.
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

new_prior <- function(distribution, ...) {
  check <- function(x, name) {
    above <- if (name %in% c("mean", "location")) -Inf else 0
    stats::setNames(check_numbers(x, name, NULL, above = above), names(x))
  }
  values <- Map(check, list(...), ...names())
  structure(c(list(distribution = distribution), values), class = "atune_prior")
}

# A list with one prior for each parameter.
expand_prior <- function(prior, name, parameters, positive = FALSE) {
  if (!inherits(prior, "atune_prior")) {
    refuse(name, "made by `prior_normal()` or another of atune's `prior_` functions", prior)
  }
  if (!positive && prior$distribution %in% c("exponential", "gamma")) {
    abort("`", name, "` allows positive values only. Use a normal, Student t or Cauchy prior.")
  }
  values <- lapply(unclass(prior)[-1], function(x) {
    if (!length(x) %in% c(1, length(parameters))) {
      abort("`", name, "` has ", length(x), " values. Give one, or one each for ",
            quoted(parameters), ".")
    }
    if (length(parameters) > 1) x <- in_parameter_order(x, name, parameters)
    rep_len(x, length(parameters))
  })
  lapply(stats::setNames(seq_along(parameters), parameters), function(i) {
    do.call(new_prior, c(prior$distribution, lapply(values, `[[`, i)))
  })
}

# Takes the arguments `prior_<parameter>`, under the parameters' names.
positive_priors <- function(priors) {
  one <- function(prior, name) expand_prior(prior, paste0("prior_", name), name, TRUE)[[1]]
  Map(one, priors, names(priors))
}

#' @export
format.atune_prior <- function(x, ...) {
  values <- vapply(unclass(x)[-1], function(value) deparse1(unname(signif(value, 3))), "")
  paste0(x$distribution, "(", paste(names(values), "=", values, collapse = ", "), ")")
}

#' @export
print.atune_prior <- function(x, ...) {
  cat(format(x), "\n", sep = "")
  invisible(x)
}
