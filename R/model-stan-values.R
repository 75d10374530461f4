# The values that a Stan program reports, from draws of its unconstrained coordinates.

#' @export
reported_values.atune_stan <- function(model, values, ...) {
  if (isTRUE(model[["unreported"]])) {
    return(values)
  }
  instance <- stan_instance(model$stanfit)
  names <- bracketed(instance$constrained_param_names(TRUE, TRUE))
  constrain <- instance$constrain_pars
  causes <- character()
  one <- function(u) {
    tryCatch(as.double(unlist(constrain(u)))[seq_along(names)], error = function(e) {
      causes <<- c(causes[1], conditionMessage(e))
      rep(NA_real_, length(names))
    })
  }
  reported <- room_for_columns(nrow(values), length(names), names)
  for (i in seq_len(nrow(values))) reported[i, ] <- one(values[i, ])
  failed <- rowSums(!is.na(reported)) == 0
  cause <- trimws(causes[!is.na(causes)][1])
  if (all(failed)) abort("Stan cannot report any draw: ", cause, " Correct the program.")
  own <- seq_along(instance$constrained_param_names(FALSE, FALSE))
  good <- which(!failed)
  for (i in which(failed)) {
    nearest <- good[which.min(colSums((t(values[good, , drop = FALSE]) - values[i, ])^2))]
    reported[i, own] <- recover_parameters(instance, one, values[i, ], values[nearest, ], own)
  }
  if (any(failed)) {
    warn(
      "Stan failed to report ", counted(sum(failed), "draw"), ", whose transformed parameters and ",
      "generated quantities are NA: ", cause, class = "atune_derived_warning"
    )
  }
  generated <- seq_along(names)[-seq_along(instance$constrained_param_names(TRUE, FALSE))]
  if (length(generated)) {
    reported[good, generated] <- generate(
      instance, reported[good, own, drop = FALSE], names[generated]
    )
  }
  reported
}

# Stan constrains a point only along with its generated quantities. Where those fail, a
# quasi-Newton search inverts the other direction, from a draw at which they did not.
recover_parameters <- function(instance, constrain, wanted, u, own) {
  x <- constrain(u)[own]
  slope <- function(j) {
    along <- function(step) (constrain(replace(u, j, u[j] + step))[own] - x) / step
    above <- along(1e-6)
    if (anyNA(above)) along(-1e-6) else above
  }
  jacobian <- matrix(vapply(seq_along(u), slope, x), length(x))
  shape <- stan_shaper(instance)
  gap <- wanted - u
  for (iteration in 1:200) {
    if (anyNA(jacobian) || max(abs(gap)) < 1e-9) break
    move <- drop(jacobian %*% gap) / max(1, abs(gap))
    for (halving in 1:30) {
      left <- tryCatch(wanted - instance$unconstrain_pars(shape(x + move)), error = function(e) NA)
      if (all(is.finite(left))) break
      move <- move / 2
    }
    change <- gap - left
    jacobian <- jacobian + tcrossprod(move - jacobian %*% change, change) / sum(change^2)
    x <- x + move
    gap <- left
  }
  if (isTRUE(max(abs(gap)) < 1e-9)) x else NA
}

# Stan's own generator cannot be seeded again. So each draw's quantities come from a run of length
# one that stays where it starts, under a seed from R's generator.
generate <- function(instance, parameters, names) {
  chosen <- instance$param_names_oi()
  on.exit(instance$update_param_oi(chosen))
  instance$update_param_oi(c(unique(stems_of(names)), "lp__"))
  shape <- stan_shaper(instance)
  run <- instance$call_sampler
  seeds <- random_seeds(nrow(parameters))
  one <- function(i) {
    settings <- list(
      method = "sampling", algorithm = "Fixed_param", iter = 1, warmup = 0, thin = 1, refresh = 0,
      chain_id = 1, seed = seeds[i], init = shape(parameters[i, ])
    )
    tryCatch(
      as.double(unlist(run(settings)))[seq_along(names)], error = function(e) NA * seq_along(names)
    )
  }
  matrix(vapply(seq_along(seeds), one, numeric(length(names))), length(seeds), byrow = TRUE)
}

# Gives a function that turns the parameters' elements into the list of arrays that Stan reads.
stan_shaper <- function(instance) {
  dims <- instance$param_dims()
  variables <- stems_of(bracketed(instance$constrained_param_names(FALSE, FALSE)))
  dims <- dims[names(dims) %in% variables | vapply(dims, prod, 0) == 0]
  groups <- factor(variables, names(dims))
  function(x) {
    Map(function(values, dim) if (length(dim)) array(values, dim) else values,
        split(unname(x), groups), dims)
  }
}
