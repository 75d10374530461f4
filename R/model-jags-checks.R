# Pointwise likelihoods and replicated data of a JAGS model, from its observed nodes.

# What one column of the likelihoods is of, unless that is simply an observed node.
unit_text <- function(facts) {
  together <- "Observations that share a discrete unknown are left out together, with it summed."
  if (facts$unit == "given") {
    "Most observations share their discrete unknowns. Each is left out alone, given a draw of them."
  } else if (length(facts$partly_known)) {
    paste0(
      together, " But ", quoted(facts$partly_known), " is partly data, and where it is known each ",
      "node is left out alone. So the units differ in size. For whole sites or animals, leave ",
      "known states out of `data`, which costs no time."
    )
  } else if (facts$unit == "group") {
    paste(together, "So the unit is a site, an animal or the like.")
  }
}

#' @export
computed_checks.atune_jags <- function(model, stem, values, resp) {
  check_optional_names(resp, "resp", "observed variables")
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
  structure(run_plan(model, plan, values), unit = unit_text(plan$more))
}

#' @export
observed_rows.atune_jags <- function(model) {
  abort(
    "A JAGS model has no predictor that atune knows of. Monitor the node that you want, or use ",
    "`posterior_predict()`. To predict for new rows, add them to the data with a response of NA."
  )
}

#' @export
regression_parts.atune_jags <- function(model) {
  abort(
    "A JAGS model has no formula. For more draws, as from JAGS's `update()`, use `sample_more()`."
  )
}
