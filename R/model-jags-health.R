# What only a JAGS model can find wrong with its draws.

#' @export
model_problems.atune_jags <- function(model, chains, rejected) {
  draws <- stacked_chains(chains)
  c(cut_off = cut_off_problem(model, draws), spike = spike_problem(model, draws))
}

# A spike that lies far from all draws has no weight.
spike_problem <- function(model, draws) {
  reading <- reading_of(model)
  is_near <- function(place, spike) {
    ends <- range(draws[, place])
    abs(spike - mean(ends)) <= diff(ends)
  }
  near <- reading$spiked[as.logical(Map(is_near, reading$spiked, reading$spikes))]
  if (length(near)) {
    paste0(
      "A discrete node can make the prior of ", quoted(model$parameters[near]), " over 1000 times ",
      "as narrow, and the chains cannot weigh such a spike. Widen it, or multiply the node by an ",
      "indicator instead."
    )
  }
}

#' @export
wall_advice.atune_jags <- function(model) {
  "a `dcat()` in place of a continuous node that `round()` or `step()` makes jump"
}
