# A regression's prior alone. The core samples standard normals, and each parameter is a function of
# those. So no prior is too heavy-tailed, and no funnel too narrow.

is_prior_only <- function(model) inherits(model, "atune_prior_only")

#' @export
core_spec.atune_prior_only <- function(model) {
  scores <- new_model("scores", "scores", model$parameters)
  program_of(model) %||% compile_density(function(x) -sum(x^2) / 2, scores)
}

#' @export
own_scale_spec.atune_prior_only <- function(model) {
  statements_spec(model, prior_statements_of(model))
}

#' @export
model_traits.atune_prior_only <- function(model) {
  traits_but(NextMethod(), reports_parameters = FALSE)
}

#' @export
reported_values.atune_prior_only <- function(model, values, ...) from_prior_scores(model, values)

# The columns of a fit of any regression, from a row of standard normals for each draw.
from_prior_scores <- function(model, scores) {
  scores[] <- prior_state(prior_statements_of(model), nrow(scores), scores)$unknowns
  family_form(model, `colnames<-`(scores, model$parameters), "report")
}

draws_from_prior <- function(model, count) {
  from_prior_scores(model, matrix(stats::rnorm(count * length(model$parameters)), count))
}

#' @export
as_start.atune_prior_only <- function(model, x) {
  abort("Draws from the prior need no start. Leave out `init`.", class = "atune_start_error")
}

#' @export
prior_conflicts.atune_prior_only <- function(model, draws) 0

check_posterior <- function(model) {
  if (is_prior_only(model)) {
    abort("This fit has draws from the prior alone. Use `update(fit, prior_only = FALSE)` first.")
  }
}
