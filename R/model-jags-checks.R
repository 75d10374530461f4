# Pointwise likelihoods and replicated data of a JAGS model, from its observed nodes.

unit_sentences <- c(
  group = paste(
    "Observations that share a discrete unknown are left out together, with the unknown summed",
    "out. So the unit is a site, an animal or the like."
  ),
  given = paste(
    "Most observations share their discrete unknowns, so each is left out alone, given a draw of",
    "those."
  )
)

#' @export
computed_checks.atune_jags <- function(model, stem, values, resp) {
  if (!is.null(resp) && (!is.character(resp) || !length(resp) || anyNA(resp))) {
    refuse("resp", "names of observed variables, or NULL", resp)
  }
  plan <- jags_plan(model, stem, as.character(resp))
  absent <- Filter(function(name) !length(jags_plan(model, stem, name)$names), resp)
  if (!length(plan$names) || length(absent)) {
    observed <- unique(stems_of(jags_plan(model, stem)$names))
    if (!length(observed)) abort("This model has no observed node. Give it `data`.")
    refuse("resp", paste("the names of observed variables, such as", quoted(observed)), resp)
  }
  if (stem == "y_rep") {
    return(structure(run_plan(model, plan, values), observed = plan$more))
  }
  if (length(plan$more$omitted)) {
    warn(
      "The likelihoods leave out ", quoted(plan$more$omitted),
      ", which only bound a value that is ",
      "sampled. To count a censored value, give `dinterval()` a stochastic node that nothing ",
      "else uses.",
      class = "atune_likelihood_warning"
    )
  }
  if (plan$more$needs_wide_sums) {
    model <- covering_model(model, values)
    plan <- jags_plan(model, stem, as.character(resp))
  }
  unit <- plan$more$unit
  structure(run_plan(model, plan, values), unit = if (unit != "node") unit_sentences[[unit]])
}
