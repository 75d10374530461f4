# Bayes factors by bridgesampling and bayestestR.

# Its arguments choose among its own ways of bridging, so they do not apply. The proposal's
# densities are zero here, so that the others are the log ratios from which it judges the error.
#' @exportS3Method bridgesampling::bridge_sampler
bridge_sampler.atune_fit <- function(samples, ..., seed = NULL) {
  unused <- setdiff(...names(), c("silent", "verbose", "cores"))
  if (length(unused)) warn_unused(unused, "since `marginal_likelihood()` builds the bridge")
  result <- bridged_fit(samples, seed)
  structure(class = "bridge", list(
    logml = result$log, niter = 1, method = "normal", q11 = result$own, q12 = 0 * result$own,
    q21 = pmax(result$proposed, result$log - 700), q22 = numeric(length(result$proposed))
  ))
}

#' @exportS3Method bayestestR::bayesfactor_models
bayesfactor_models.atune_fit <- function(..., denominator = 1, verbose = TRUE) {
  fits <- list(...)
  names <- vapply(as.list(substitute(list(...)))[-1], \(x) with_ellipsis(deparse1(x), 60), "")
  if (inherits(denominator, "atune_fit")) {
    place <- Position(function(fit) identical(fit, denominator), fits, nomatch = length(fits) + 1)
    names[place] <- with_ellipsis(deparse1(substitute(denominator)), 60)
    fits[[place]] <- denominator
    denominator <- place
  }
  denominator <- check_count(denominator, "denominator", most = length(fits))
  regressions <- vapply(fits, is_regression, NA)
  responses <- lapply(fits[regressions], function(fit) {
    rows <- used_rows(observed_rows(fit_record(fit)$model))
    support <- family_of(fit_likelihood(fit))$support
    # A chance cannot be compared with a density.
    is_discrete <- support %in% c("counts", "binomial", "categories")
    censored <- as.list(rows[is_incomplete(rows), intersect(c("from", "to", "entry"), names(rows))])
    c(as.list(rows)[c("y", "trials", "weights")], is_discrete, unlist(censored))
  })
  if (length(unique(responses)) > 1) {
    abort(
      "The fits have different responses or rows, or only some take the response for counts. Fit ",
      "them to the same data."
    )
  }
  logs <- unlist(once_each(lapply(fits, function(fit) marginal_likelihood(fit)$log)))
  labels <- unname(names)
  labels[regressions] <- vapply(fits[regressions], \(fit) deparse1(formula.atune_fit(fit)[[3]]), "")
  structure(
    data.frame(Model = labels, log_BF = logs - logs[denominator], row.names = make.unique(names)),
    denominator = denominator, BF_method = "marginal likelihoods (bridgesampling)",
    unsupported_models = !all(regressions), model_names = make.unique(names),
    class = c("bayesfactor_models", "see_bayesfactor_models", "data.frame")
  )
}

# These compare a coefficient's posterior with its prior.
prior_draws_method <- function(generic) {
  force(generic)
  function(posterior, prior = NULL, ..., effects = "fixed", component = "location",
           parameters = NULL) {
    chosen <- function(fit) get_parameters.atune_fit(fit, effects, component, parameters)
    if (is.null(prior)) {
      if (!is_regression(posterior)) {
        abort("atune knows the priors only of a regression. Give draws from this one's as `prior`.")
      }
      prior <- prior_draws(posterior)[names(chosen(posterior))]
    }
    if (inherits(prior, "atune_fit")) prior <- chosen(prior)
    getExportedValue("bayestestR", generic)(chosen(posterior), prior = prior, ...)
  }
}

#' @exportS3Method bayestestR::bayesfactor_parameters
bayesfactor_parameters.atune_fit <- prior_draws_method("bayesfactor_parameters")

#' @exportS3Method bayestestR::si
si.atune_fit <- prior_draws_method("si")
