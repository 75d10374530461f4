#' Models from Stan and TMB
#'
#' These use the automatic gradients of a model that is already compiled.
#'
#' A Stan model is sampled in Stan's unconstrained coordinates. The fit has the parameters,
#' transformed parameters and generated quantities under their own names and scales, and `init`
#' takes the parameters that way too, or as rstan's list. [log_density()] takes unconstrained
#' coordinates. Generated quantities follow the seed. Where they fail they are `NA`, with a warning.
#' Those named `log_lik` and `y_rep` serve for checks, as in [model_custom()].
#'
#' A TMB model's objective is taken as minus the log posterior density. Random effects are sampled
#' with the other parameters, not integrated out.
#'
#' @section Saving:
#' Compiled code does not survive [saveRDS()]. The draws of a saved fit can always be read. To
#' continue it, make the model again and pass it as `model` to [sample_more()]. For the same reason,
#' these models use several cores only by forking, so not on Windows, in RStudio or with
#' `future = TRUE`.
#'
#' @param stanfit A `stanfit` with its data, as from `rstan::sampling(..., chains = 0)`.
#' @param object The result of `TMB::MakeADFun()`.
#' @inheritParams model_custom
#' @return A model for [atune()].
#' @family models
#' @examples
#' if (requireNamespace("TMB", quietly = TRUE)) {
#'   # This stands in for MakeADFun()'s result, whose template takes a minute to compile.
#'   object <- list(par = c(mu = 0), fn = function(x) x^2 / 2, gr = function(x) x)
#'   atune(model_tmb(object), seed = 1)
#' }
#' if (interactive() && requireNamespace("rstan", quietly = TRUE)) {
#'   code <- "parameters { real<lower=0> rate; } model { rate ~ gamma(3, 2); }"
#'   atune(model_stan(rstan::stan(model_code = code, chains = 0)), seed = 1)
#' }
#' @export
model_stan <- function(stanfit) {
  if (!inherits(stanfit, "stanfit")) {
    refuse("stanfit", "a stanfit, as from `rstan::sampling(..., chains = 0)`", stanfit)
  }
  instance <- stan_instance(stanfit)
  if (instance$num_pars_unconstrained() == 0) abort("`stanfit` has no parameters to sample.")
  new_model("stan", "Stan program", coordinate_names(instance), stanfit = stanfit)
}

# Stan lists names with the first index fastest, but stores an array's elements one after another.
coordinate_names <- function(instance) {
  names <- bracketed(instance$unconstrained_param_names(FALSE, FALSE))
  reported <- bracketed(instance$constrained_param_names(FALSE, FALSE))
  indices <- function(names) {
    do.call(rbind, lapply(strsplit(gsub(".*\\[|\\]", "", names), ","), as.integer))
  }
  at <- function(u) tryCatch(unlist(instance$constrain_pars(u)), error = function(e) NA)
  for (places in split(seq_along(names), stems_of(names))) {
    if (length(places) < 2 || !grepl(",", names[places[1]], fixed = TRUE)) next
    index <- indices(names[places])
    keys <- seq_len(ncol(index))
    # Within a matrix rows run fastest. So there, the second coordinate moves the second row.
    u <- rep(0.1, length(names))
    moved <- reported[which((at(u) != at(replace(u, places[2], 0.2)))[seq_along(reported)])[1]]
    is_matrix <- is.na(moved) || endsWith(moved, "2,1]")
    if (is_matrix) keys[ncol(index) - 0:1] <- keys[ncol(index) - 1:0]
    names[places] <- names[places][do.call(order, asplit(index[, keys], 2))]
  }
  names
}

abort_not_loaded <- function(maker) {
  abort(
    "This model's compiled code is not loaded: it does not survive `saveRDS()` or the move to ",
    "another R process. Make the model again with `", maker, "()`, and pass it as `model`.",
    class = "atune_pointer_error"
  )
}

stan_instance <- function(stanfit) {
  check_installed("rstan", "A Stan model")
  tryCatch(rstan::get_num_upars(stanfit), error = function(e) abort_not_loaded("model_stan"))
  stanfit@.MISC$stan_fit_instance
}

# Stan's "a.1.2" is rstan's "a[1,2]".
bracketed <- function(names) gsub(".", ",", sub("\\.(.*)", "[\\1]", names), fixed = TRUE)

#' @export
core_spec.atune_stan <- function(model) {
  log_prob <- stan_instance(model$stanfit)$log_prob
  # Stan rejects a point by throwing this exception.
  density <- function(x) tryCatch(log_prob(x, TRUE, TRUE), `std::domain_error` = function(e) -Inf)
  callback_spec(model, density, TRUE)
}

#' @export
model_traits.atune_stan <- function(model) {
  traits_but(NextMethod(), native = FALSE, portable = FALSE, reports_parameters = FALSE,
             reports_checks = TRUE)
}

#' @export
without_reports.atune_stan <- function(model) sealed(replace(model, "unreported", TRUE))

#' @export
start_template.atune_stan <- function(model, values) {
  count <- length(stan_instance(model$stanfit)$constrained_param_names(FALSE, FALSE))
  # Generated quantities may fail at a random point, and are not wanted here.
  suppressWarnings(reported_values(replace(model, "unreported", FALSE), values))[1, seq_len(count)]
}

#' @export
as_start.atune_stan <- function(model, x) {
  instance <- stan_instance(model$stanfit)
  names <- bracketed(instance$constrained_param_names(FALSE, FALSE))
  # A draw or an earlier start of rstan's also has what Stan derives.
  derived <- setdiff(names(instance$param_dims()), stems_of(names))
  x <- as_named_vector(x)
  if (!is.null(names(x))) x <- x[!stems_of(names(x)) %in% derived]
  values <- check_numbers(check_values(x, "init", names), "init", length(names))
  u <- tryCatch(
    instance$unconstrain_pars(stan_shaper(instance)(values)),
    error = function(e) abort("Stan refuses `init`: ", conditionMessage(e))
  )
  check_point(u, "init", model)
}

#' @export
missing_constant.atune_stan <- function(model) {
  code <- model$stanfit@stanmodel@model_code
  comments <- "(?s)/\\*.*?\\*/|//[^\n]*|\"[^\"]*\""
  if (grepl("~", gsub(comments, "", code, perl = TRUE), fixed = TRUE)) {
    warn(
      "The Stan program has `~` statements, which drop constants, so its marginal likelihood ",
      "lacks them. Write those as `target += normal_lpdf(...)` and the like.",
      class = "atune_marginal_warning"
    )
  }
  0
}
