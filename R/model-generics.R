# What a model is, and all that may differ between its kinds. A kind answers these generics in its
# own files, and no other file knows its name.

# `kind` may be followed by the kind that it builds on.
# Random starts are uniform within `start_radius` of `start_centre`, in unconstrained coordinates.
new_model <- function(kind, label, parameters, ..., lower = -Inf, upper = Inf,
                      start_centre = 0, start_radius = 2) {
  each <- function(x) rep_len(as.double(x), length(parameters))
  fields <- list(
    format = saved_format, kind = kind[1], label = label, parameters = parameters,
    lower = each(lower), upper = each(upper),
    start_centre = each(start_centre), start_radius = each(start_radius), ...
  )
  sealed(with_huge_bounds(fields), c(paste0("atune_", kind), "atune_model"))
}

# The layout is what `check_model()` holds a saved model to.
sealed <- function(fields, class = oldClass(fields)) {
  force(class)
  fields <- unclass(fields)
  structure(fields, layout = lengths(fields[!vapply(fields, is.object, NA)]), class = class)
}

# A huge bound often stands for none, so it must cost neither digits nor a sensible start.
with_huge_bounds <- function(fields) {
  huge <- 1e6
  remote <- fields$lower <= -huge & fields$upper >= huge & pmin(-fields$lower, fields$upper) < Inf
  fields$remote <- as.double(remote)
  width <- fields$upper - fields$lower
  lopsided <- is.finite(width) & width > huge & pmin(abs(fields$lower), abs(fields$upper)) < huge
  towards <- ifelse(abs(fields$lower) < huge, -1, 1)
  fields$start_centre[lopsided] <- (towards * log(width))[lopsided]
  fields
}

# Returns the model in the current format.
check_model <- function(model) {
  if (!inherits(model, "atune_model") || !is.list(model)) {
    refuse("model", "made by `model_custom()`, `model_glm()` or another `model_` function", model)
  }
  check_format(model[["format"]], "model")
  layout <- attr(model, "layout")
  if (is.null(layout) || !identical(lengths(unclass(model))[names(layout)], layout)) {
    abort_damaged("model", "parts of it are missing or have changed size")
  }
  if (model$format == 1) model <- sealed(replace(from_format_1(model), "format", saved_format))
  model
}

from_format_1 <- function(model) UseMethod("from_format_1")

#' @export
from_format_1.atune_model <- function(model) model

# Running --------------------------------------------------------------------------------------

# Readies a model for one run. What that makes goes in the attribute "prepared", and is never saved.
# `points` has a row for each point at which the run is known to start.
prepare_model <- function(model, points = NULL) UseMethod("prepare_model")

#' @export
prepare_model.atune_model <- function(model, points = NULL) model

unprepared <- function(model) `attr<-`(model, "prepared", NULL)

# A few words on a prepared model, or NULL.
how_it_runs <- function(model) UseMethod("how_it_runs")

#' @export
how_it_runs.atune_model <- function(model) NULL

# Sentences on what only this kind of model can find wrong with its draws, each under a name.
# `chains` is a list of their draws, and `rejected` has a row for each of some rejected proposals.
model_problems <- function(model, chains, rejected) UseMethod("model_problems")

#' @export
model_problems.atune_model <- function(model, chains, rejected) NULL

# What to try if divergences come from a jump in the density.
wall_advice <- function(model) UseMethod("wall_advice")

#' @export
wall_advice.atune_model <- function(model) "`lower` and `upper` if the density is -Inf somewhere"

# Raises an error in the model's own words, if it cannot start at these `starts`. Without any, that
# is if no random start can be found.
check_startable <- function(model, starts, seed) UseMethod("check_startable")

#' @export
check_startable.atune_model <- function(model, starts, seed) invisible()

# A prepared model to run instead, if these draws show that a cut-off was too low. Else NULL.
widened_model <- function(model, draws) UseMethod("widened_model")

#' @export
widened_model.atune_model <- function(model, draws) NULL

# The list that the Rust code reads.
core_spec <- function(model) UseMethod("core_spec")

#' @export
core_spec.atune_model <- function(model) with_core_priors(unclass(model))

# The same for the density on the parameters' own scales, if that is not what is sampled.
own_scale_spec <- function(model) UseMethod("own_scale_spec")

#' @export
own_scale_spec.atune_model <- function(model) core_spec(model)

# The same, readied for one evaluation at `x`.
spec_at_point <- function(model, x) UseMethod("spec_at_point")

#' @export
spec_at_point.atune_model <- function(model, x) own_scale_spec(prepare_model(model, rbind(x)))

# The `model` and the vector `x` for that density, from a point as the user gives it.
own_point <- function(model, x) UseMethod("own_point")

#' @export
own_point.atune_model <- function(model, x) list(model = model, x = check_point(x, "x", model))

# `native`: the core evaluates it without R, so on threads. `handwritten`: the user wrote its
# density and gradient, so they are checked. `portable`: it works in a process that is not a fork.
# `reports_parameters`: a fit's first columns are what was sampled. `data_size`: the count of
# numbers that the core copies, and `thread_size` the most that each thread adds.
# `functions`: the R functions whose global variables a worker needs. `reports_checks`: any log
# likelihoods and replicated data are columns of the fit, or `computed_checks()`. `columns`: the
# count of a fit's columns, if that is known without a draw.
model_traits <- function(model) UseMethod("model_traits")

#' @export
model_traits.atune_model <- function(model) {
  list(
    native = TRUE, handwritten = FALSE, portable = TRUE, reports_parameters = TRUE, data_size = 0,
    thread_size = 0, functions = list(), reports_checks = FALSE, columns = NULL
  )
}

traits_but <- function(traits, ...) replace(traits, ...names(), list(...))

# The sampled parameters, from a start as the user gives it.
as_start <- function(model, x) UseMethod("as_start")

#' @export
as_start.atune_model <- function(model, x) check_point(x, "init", model)

# A start as the user gives it, with any labels that the model has for its elements.
labelled_start <- function(model, x) UseMethod("labelled_start")

#' @export
labelled_start.atune_model <- function(model, x) x

# The names that a start may have, beyond those of `start_template()`.
other_start_names <- function(model) UseMethod("other_start_names")

#' @export
other_start_names.atune_model <- function(model) NULL

# The inverse of `as_start()`: what the user would give for a row of the sampled parameters.
start_template <- function(model, values) UseMethod("start_template")

#' @export
start_template.atune_model <- function(model, values) {
  reported_values(without_reports(model), values)[1, ]
}

enter_worker <- function(model) UseMethod("enter_worker")

#' @export
enter_worker.atune_model <- function(model) invisible()

# The columns of a fit, from a matrix of the sampled parameters with their names. `...` may have
# their `origin`: the run's seed, the chain's number, and the count of its draws before these.
reported_values <- function(model, values, ...) UseMethod("reported_values")

#' @export
reported_values.atune_model <- function(model, values, ...) values

# The same model, reporting only what it samples.
without_reports <- function(model) UseMethod("without_reports")

#' @export
without_reports.atune_model <- function(model) model

# Priors ---------------------------------------------------------------------------------------

# A data frame with each `parameter`, its `prior` as text, and the `argument` that sets it.
prior_table <- function(model) UseMethod("prior_table")

#' @export
prior_table.atune_model <- function(model) {
  if (is.null(model[["priors"]])) {
    abort("This model's priors are part of its log density. Read them there.")
  }
  cbind(table_of_priors(model$priors, model$lower), argument = paste0("prior_", model$parameters))
}

table_of_priors <- function(priors, lower) {
  text <- paste0(
    vapply(priors, format, ""), ifelse(is.finite(lower), paste0(", above ", lower), "")
  )
  data.frame(parameter = names(priors), prior = text)
}

# For each row of `prior_table()`, 1 or -1 if the data lie far above or below a prior that has moved
# the posterior, and else 0.
prior_conflicts <- function(model, draws) UseMethod("prior_conflicts")

#' @export
prior_conflicts.atune_model <- function(model, draws) conflicts_by_search(model, draws)

# What the log density that is sampled lacks for a marginal likelihood. It warns if that depends on
# something that the user may not have meant.
missing_constant <- function(model) UseMethod("missing_constant")

#' @export
missing_constant.atune_model <- function(model) 0

# Observations ---------------------------------------------------------------------------------

# A data frame with `y`, `trials` and `weights`.
observed_rows <- function(model) UseMethod("observed_rows")

#' @export
observed_rows.atune_model <- function(model) {
  abort(
    "This model (", model$label, ") has no observations that atune knows of. ",
    "Compute what you need from the draws."
  )
}

# The data that a model which `reports_checks` replicates, or NULL if they cannot be found.
response_of <- function(model) UseMethod("response_of")

#' @export
response_of.atune_model <- function(model) NULL

# The "log_lik" or "y_rep" of the observed variables `resp`, or of all, at each row of the sampled
# `values`. Its attributes may have the `observed` data, or a sentence on its `unit`. NULL if the
# model cannot compute them.
computed_checks <- function(model, stem, values, resp) UseMethod("computed_checks")

#' @export
computed_checks.atune_model <- function(model, stem, values, resp) NULL

plain_rows <- function(y) data.frame(y = y, trials = 1, weights = 1)

# A list with the `likelihood`, the data's `rows`, a function `eta` of row numbers that gives their
# linear predictors, any such `zi` and `disp`, `aux` and the rows that were `omitted`. `request` has
# `newdata`, `needs` as `new_design()` takes it, what `prediction_options()` gives, and may limit
# the predictors to some `parts`.
predictor <- function(model, draws, request) UseMethod("predictor")

#' @export
predictor.atune_model <- function(model, draws, request) observed_rows(model)

# For models that can predict only what they observed.
fixed_predictor <- function(model, request, likelihood, eta, aux) {
  given <- names(Filter(Negate(is.null), request[c("newdata", "offset", "terms")]))
  if (length(given)) abort(quoted(given), " works only for regressions. Leave it out.")
  list(
    likelihood = likelihood, rows = observed_rows(model), aux = cbind(aux),
    eta = function(rows) eta[, rows, drop = FALSE]
  )
}

# Which of a fit's `count` columns `coef()` gives.
coefficient_columns <- function(model, count) UseMethod("coefficient_columns")

#' @export
coefficient_columns.atune_model <- function(model, count) seq_len(count)

# Which columns summaries show unasked.
leading_columns <- function(model, count) UseMethod("leading_columns")

#' @export
leading_columns.atune_model <- function(model, count) seq_len(count)

# A model's multilevel terms. Each has its `group`, `levels` and column `names`, and the fit's
# columns of its `sds`, `correlations` and `effects`. The last is a matrix with a row per level.
group_terms <- function(model) UseMethod("group_terms")

#' @export
group_terms.atune_model <- function(model) list()

# A model's smooths, as `built_smooths()` makes them, with the fit's columns of their `effects`.
smooth_terms <- function(model) UseMethod("smooth_terms")

#' @export
smooth_terms.atune_model <- function(model) list()

# What a model that has a formula knows of it: the mean's `formula`, `terms` and `design`, the other
# predictors' formulas as `sides`, the `predictors` themselves, the `family`, and five functions.
# `data()` gives the rows that count, and `population()` some predictors' `population_terms()`.
# `linear()` gives a predictor's design of new data, with its coefficients in some draws, and
# `smooth_values()` one smooth's draws. `remake()` takes changed arguments and an environment to a
# new model.
regression_parts <- function(model) UseMethod("regression_parts")

#' @export
regression_parts.atune_model <- function(model) {
  abort("This model (", model$label, ") has no formula. Only `model_glm()` makes one that has.")
}

labelled_with <- function(label, how) if (is.null(how)) label else paste0(label, " (", how, ")")

#' @export
print.atune_model <- function(x, ...) {
  prepared <- tryCatch(
    suppressWarnings(prepare_model(check_model(x))), atune_input_error = identity
  )
  how <- if (inherits(prepared, "error")) conditionMessage(prepared) else how_it_runs(prepared)
  cat("atune model: ", labelled_with(x$label, how), "\n", sep = "")
  cat(counted(length(x$parameters), "parameter"), ": ", enumerate(x$parameters, 8), "\n", sep = "")
  invisible(x)
}
