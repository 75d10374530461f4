#' Methods for bayesplot
#'
#' bayesplot's `mcmc_` plots take a fit as it is. These methods serve its diagnostic plots and
#' predictive checks.
#'
#' Replicated times are not censored, so a censored response is best checked by `"km_overlay"`,
#' which needs the package ggfortify. Other plots show each censored value as a draw from the model
#' within its range, and say so.
#'
#' @param object The result of [atune()].
#' @param pars The variables to keep; for `nuts_params()`, the statistics.
#' @param plotfun,type The name of a `ppc_` function of bayesplot, with or without that prefix. The
#'   first spelling is rstanarm's, and the second brms's.
#' @param nreps,ndraws The number of replicated data sets. By default it suits the plot.
#' @param seed A seed for them.
#' @param newdata Data to check in place of the model's own. They must have the response.
#' @param prefix `"ppd"` shows the replicated data without the observed ones.
#' @param y For your own model, the observations that its columns `y_rep` replicate. By default they
#'   are the `y` that the log density uses, or that it is given. A Stan program always needs it.
#' @param ... For `pp_check()`, the arguments of the `ppc_` function, and `re.form`, `offset` and
#'   `allow.new.levels` as in [predict()][predict.atune_fit]. `group` and `x` may name a column that
#'   the model uses, or one of `newdata`. For a JAGS model, `resp` names the observed variable to
#'   show. Elsewhere it must be empty.
#' @return What bayesplot's generics give for a `stanfit`. In `nuts_params()`, `n_leapfrog__` counts
#'   a draw's gradients, and `treedepth__` is the depth of a tree that has as many.
#' @name bayesplot-methods
#' @examples
#' if (requireNamespace("bayesplot", quietly = TRUE)) {
#'   fit <- atune(model_glm(mpg ~ wt, mtcars), seed = 1)
#'   print(bayesplot::rhat(fit))
#'   print(bayesplot::pp_check(fit, nreps = 20))
#'   bayesplot::pp_check(fit, type = "intervals", x = "wt")
#' }
#' @exportS3Method bayesplot::pp_check
pp_check.atune_fit <- function(object, plotfun = type, nreps = ndraws, seed = NULL, ...,
                               type = "dens_overlay", ndraws = NULL, newdata = NULL,
                               prefix = "ppc", y = NULL) {
  if (!missing(plotfun) && !missing(type)) abort("Give `plotfun` or `type`, but not both.")
  prefix <- paste0(check_choice(prefix, "prefix", c("ppc", "ppd")), "_")
  plots <- grep(paste0("^", prefix), getNamespaceExports("bayesplot"), value = TRUE)
  if (is.character(plotfun)) plotfun <- sub("^pp[cd]_", "", plotfun)
  plotfun <- check_choice(
    plotfun, if (missing(type)) "plotfun" else "type", sort(substring(plots, 5))
  )
  extra <- list(...)
  names(extra) <- names(extra) %||% character(length(extra))
  is_option <- names(extra) %in% c(names(formals(prediction_options)), "resp")
  options <- extra[is_option]
  options$resp <- plotted_response(object, options[["resp"]])
  if (startsWith(plotfun, "loo")) {
    extra <- c(extra, loo_plot_weights(object, plotfun, names(extra), nreps, newdata, options$resp))
    nreps <- NULL
  } else if (is.null(nreps) && !grepl("^(stat|bars|intervals|ribbon|rootogram|pit)|avg", plotfun)) {
    nreps <- min(if (grepl("overlay", plotfun)) 50 else 8, nsamples.atune_fit(object))
  }
  observed <- with_seed(check_seed(seed), {
    do.call(plotted_values, c(list(object, plotfun, newdata, nreps, y, prefix), options))
  })
  values <- observed$values
  advise_scale(object, plotfun, values)
  if (startsWith(paste0(prefix, plotfun), "ppc_km_")) {
    extra$status_y <- extra[["status_y"]] %||% observed[["status"]]
  }
  labels <- as.list(substitute(list(...)))[-1]
  for (k in which(names(extra) %in% c("x", "group") & lengths(extra) > 0)) {
    label <- if (is.character(extra[[k]]) && length(extra[[k]]) == 1) extra[[k]]
    labels[[k]] <- as.name(label %||% if (is.language(labels[[k]])) deparse1(labels[[k]]) else "x")
    extra[[k]] <- row_values(extra[[k]], names(extra)[k], object, observed, newdata)
  }
  # Some plots take their labels from how an argument was written.
  named <- new.env(parent = parent.frame())
  for (k in which(vapply(labels, is.symbol, NA) & !is_option)) {
    if (exists(as.character(labels[[k]]), named, inherits = FALSE)) next
    assign(as.character(labels[[k]]), extra[[k]], named)
    extra[[k]] <- labels[[k]]
  }
  plot <- call("::", quote(bayesplot), as.name(paste0(prefix, plotfun)))
  if (prefix == "ppd_") values <- values[2]
  eval(as.call(c(plot, values, extra[!names(extra) %in% names(options)])), named)
}

# The observed and the replicated `values`, and what `row_values()` needs. Binned errors are those
# of the means.
plotted_values <- function(fit, plotfun, newdata, nreps, y, prefix, ...) {
  if (has_own_checks(fit)) {
    replicated <- own_draws(fit, "y_rep", newdata, nreps, ...)
    y <- y %||% attr(replicated, "observed")
    replicated <- unname(`attr<-`(replicated, "observed", NULL))
    count <- ncol(replicated)
    y <- if (prefix == "ppc_") own_observations(fit, y, count)
    return(list(values = list(y, replicated), places = seq_len(count), count = count))
  }
  if (!is.null(y)) abort("This model knows its observations. Leave out `y`, or give `newdata`.")
  observed <- observed_prediction(fit, newdata, nreps, ...)
  if (any(is_incomplete(observed$rows)) && prefix == "ppc_") {
    return(censored_values(fit, observed, plotfun))
  }
  values <- if (plotfun == "error_binned") {
    list(observed_values(observed) / observed$rows$trials, predicted_means(observed))
  } else {
    list(observed_values(observed), replicate_observations(observed))
  }
  c(observed[c("places", "count")], list(values = values, status = rep(1, length(values[[1]]))))
}

# Replicated times are not censored. So the observed ones go to a Kaplan-Meier curve, or are
# completed by the model.
censored_values <- function(fit, observed, plotfun) {
  rows <- observed$rows
  if (grepl("^loo|error_binned", plotfun)) check_complete(observed, "This plot")
  status <- as.double(rows$from == rows$to)
  is_plain <- all((status == 1 | rows$to == Inf) & rows$entry == -Inf)
  if (startsWith(plotfun, "km_")) {
    if (!is_plain) {
      abort("A Kaplan-Meier plot allows only for censoring on the right. Choose another plot.")
    }
  } else if (is_prior_only(fit_record(fit)$model)) {
    inform("Censored values are shown at their limits, while the replicated ones have none.")
  } else if (any(status == 0)) {
    inform(
      "Each censored value is shown as a draw from the model within its range, which flatters the ",
      "fit.", if (is_plain) " `plotfun = \"km_overlay\"` needs no such draws."
    )
    rows$y <- completed_values(observed)
  }
  c(
    observed[c("places", "count")],
    list(values = list(rows$y, replicate_observations(observed)), status = status)
  )
}

advise_scale <- function(fit, plotfun, values) {
  is_prior_density <- is_prior_only(fit_record(fit)$model) && plotfun == "dens_overlay"
  if (is_prior_density && isTRUE(max(abs(values[[2]])) > 1000 * max(abs(values[[1]])))) {
    inform(
      "The priors allow values as large as ", signif(max(abs(values[[2]])), 2), ", which flatten ",
      "this plot. Add `+ ggplot2::scale_x_log10()`, or narrow the priors."
    )
  }
}

# A plot shows one observed variable: the only one, or else `y`. NULL unless the model names them.
plotted_response <- function(fit, resp) {
  if (!has_own_checks(fit)) {
    return(resp)
  }
  stems <- unique(stems_of(colnames(with_seed(1, own_draws(fit, "y_rep", NULL, 1, resp)))))
  if (length(stems) > 1 && (!is.null(resp) || !"y" %in% stems)) {
    abort("A plot cannot show ", quoted(stems), " together. Name one of them in `resp`.")
  }
  if (length(stems) > 1) "y" else if (length(stems)) stems
}

loo_plot_weights <- function(fit, plotfun, given, nreps, newdata, resp) {
  if (!is.null(newdata)) {
    abort("A leave-one-out plot checks the model's own data. Leave out `newdata`.")
  }
  if (!is.null(nreps)) warn_unused("nreps", "since leave-one-out weights need every draw")
  if (!any(c("lw", "psis_object", "pit", "intervals") %in% given)) {
    units <- function(stem) colnames(with_seed(1, own_draws(fit, stem, NULL, 1, resp)))
    if (!is.null(resp) && !identical(units("log_lik"), units("y_rep"))) {
      abort(
        "A leave-one-out plot needs a likelihood for each observed value, but here some are ",
        "censored or left out together. Choose another plot."
      )
    }
    psis <- loo_weights(fit, resp)
    if (grepl("pit", plotfun)) list(lw = stats::weights(psis)) else list(psis_object = psis)
  }
}

#' @rdname bayesplot-methods
#' @exportS3Method bayesplot::nuts_params
nuts_params.atune_fit <- function(object, pars = NULL, ...) {
  warn_dots(...)
  stats <- sampler_stats(object)
  columns <- list(
    accept_stat__ = stats$acceptance, stepsize__ = stats$step_size,
    treedepth__ = ceiling(log2(stats$gradients + 1)), n_leapfrog__ = stats$gradients,
    divergent__ = as.double(stats$divergences > 0), energy__ = stats$energy
  )
  columns <- columns[vapply(pars %||% names(columns), check_choice, "", "pars", names(columns))]
  data.frame(
    Chain = stats$chain, Iteration = stats$draw,
    Parameter = factor(rep(names(columns), each = nrow(stats)), names(columns)),
    Value = unlist(columns, use.names = FALSE)
  )
}

#' @rdname bayesplot-methods
#' @exportS3Method bayesplot::log_posterior
log_posterior.atune_fit <- function(object, ...) {
  warn_dots(...)
  stats <- sampler_stats(object)
  data.frame(Chain = stats$chain, Iteration = stats$draw, Value = stats$log_density)
}

#' @rdname bayesplot-methods
#' @method rhat atune_fit
#' @rawNamespace S3method(bayesplot::rhat,atune_fit)
rhat.atune_fit <- function(object, pars = NULL, ...) {
  warn_dots(...)
  by_variable(object, pars, posterior::rhat)
}

#' @rdname bayesplot-methods
#' @exportS3Method bayesplot::neff_ratio
neff_ratio.atune_fit <- function(object, pars = NULL, ...) {
  warn_dots(...)
  by_variable(object, pars, function(draws) posterior::ess_bulk(draws) / length(draws))
}
