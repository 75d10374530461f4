#' Models from Stan and TMB
#'
#' These use the automatic gradients of a model that is already compiled.
#'
#' A Stan model is sampled in Stan's unconstrained coordinates. The fit has the parameters,
#' transformed parameters and generated quantities under their own names and scales, and `init`
#' takes the parameters that way too. [log_density()] takes unconstrained coordinates.
#'
#' A TMB model's objective is taken as minus the log posterior density. Random effects are sampled
#' with the other parameters, not integrated out.
#'
#' @section Saving:
#' Compiled code does not survive [saveRDS()]. The draws of a saved fit can always be read. To
#' continue it, make the model again and pass it as `model` to [sample_more()]. For the same reason,
#' these models use several cores only by forking, so not on Windows or with `future = TRUE`.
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
  names <- bracketed(instance$unconstrained_param_names(FALSE, FALSE))
  new_model("stan", "Stan program", names, stanfit = stanfit)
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

stan_spec <- function(model) {
  log_prob <- stan_instance(model$stanfit)$log_prob
  # Stan rejects a point by throwing this exception.
  density <- function(x) tryCatch(log_prob(x, TRUE, TRUE), `std::domain_error` = function(e) -Inf)
  callback_spec(model, density, TRUE)
}

stan_values <- function(model, values) {
  instance <- stan_instance(model$stanfit)
  constrain <- instance$constrain_pars
  names <- bracketed(instance$constrained_param_names(TRUE, TRUE))
  reported <- map_draws(values, function(x) unlist(constrain(x))[seq_along(names)], "stanfit")
  colnames(reported) <- names
  reported
}

stan_unconstrain <- function(model, init) {
  instance <- stan_instance(model$stanfit)
  names <- bracketed(instance$constrained_param_names(FALSE, FALSE))
  init <- check_numbers(in_parameter_order(init, "init", names), "init", length(names))
  variables <- sub("\\[.*", "", names)
  shape <- function(values, dim) if (length(dim)) array(values, dim) else values
  values <- split(init, variables)
  tryCatch(
    instance$unconstrain_pars(Map(shape, values, instance$param_dims()[names(values)])),
    error = function(e) abort("Stan refuses `init`: ", conditionMessage(e))
  )
}
