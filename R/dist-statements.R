# A model as a list of statements, each of which reads only what earlier ones have set. Its density,
# pointwise likelihoods, predictive draws and prior draws all follow from that list.
#
# Statements read a state: a named list of matrices, each with a row per draw. Its entry `unknowns`
# has a column for each parameter. `arguments(state)` gives a distribution's arguments by name. Each
# recycles over a matrix with a row per draw and a column per value. A joint distribution is given
# one draw at a time, and its `columns` or `values` are a matrix with a row per independent vector.

# These `columns` of the unknowns have this distribution.
unknown_statement <- function(columns, distribution, arguments) {
  list(columns = columns, distribution = distribution, arguments = arguments, weights = 1)
}

# So have these data. A weight multiplies a value's log density, and zero leaves the value out.
observed_statement <- function(values, distribution, arguments, weights = 1) {
  list(values = values, distribution = distribution, arguments = arguments, weights = weights)
}

# The state's entry `name` is the matrix `value(state)`.
defining_statement <- function(name, value) list(name = name, value = value)

is_defining <- function(statement) is.null(statement[["distribution"]])

is_observed <- function(statement) !is.null(statement[["values"]])

# What has one element for each of a statement's values, in their shape.
statement_places <- function(statement) statement[["values"]] %||% statement$columns

draw_count <- function(state) nrow(state[[1]])

# A number for each value, repeated so that it lines up with the draws.
for_each_draw <- function(x, state) rep(x, each = draw_count(state))

# Stacks the vectors that `f` gives for each draw's own state.
draw_by_draw <- function(state, f) {
  one <- function(i) as.vector(f(lapply(state, function(entry) entry[i, , drop = FALSE])))
  do.call(rbind, lapply(seq_len(draw_count(state)), one))
}

statement_values <- function(statement, state) {
  if (is_observed(statement)) {
    for_each_draw(replace(statement$values, which(statement$weights == 0), NA), state)
  } else {
    as.vector(state$unknowns[, as.vector(statement$columns)])
  }
}

# A row per draw, and a column for each independent value or vector.
pointwise_log_densities <- function(statement, state) {
  at <- function(x, state) log_density_of(statement$distribution, x, statement$arguments(state))
  values <- if (isTRUE(statement$distribution$is_joint)) {
    draw_by_draw(state, function(own) {
      at(matrix(statement_values(statement, own), nrow(statement_places(statement))), own)
    })
  } else {
    matrix(at(statement_values(statement, state), state), draw_count(state))
  }
  if (isTRUE(all(statement$weights == 1))) {
    return(values)
  }
  weights <- for_each_draw(rep_len(statement$weights, ncol(values)), state)
  replace(values * weights, which(weights == 0), 0)
}

# New values of a statement, with a row per draw.
statement_draws <- function(statement, state) {
  places <- statement_places(statement)
  draw <- function(n, state) draws_of(statement$distribution, n, statement$arguments(state))
  if (isTRUE(statement$distribution$is_joint)) {
    draw_by_draw(state, function(own) draw(nrow(places), own))
  } else {
    matrix(draw(draw_count(state) * length(places), state), draw_count(state))
  }
}

# The log of likelihood times prior, with all constants, at each row of `unknowns`. It compiles.
total_log_density <- function(statements, unknowns) {
  state <- list(unknowns = unknowns)
  total <- numeric(nrow(unknowns))
  for (statement in statements) {
    if (is_defining(statement)) {
      state[[statement$name]] <- statement$value(state)
    } else {
      total <- total + rowSums(pointwise_log_densities(statement, state))
    }
  }
  total
}

# A statement's values as a function of standard normal `scores`, which have a row per draw.
statement_from_scores <- function(statement, state, scores) {
  distribution <- statement$distribution
  if (!isTRUE(distribution$is_joint)) {
    return(quantile_of(distribution, log_phi(c(scores)), statement$arguments(state), lower = TRUE))
  }
  draw_by_draw(c(state, list(scores = scores)), function(own) {
    rows <- matrix(own$scores, nrow(statement$columns))
    do.call(distribution$from_scores, c(list(rows), statement$arguments(own)))
  })
}

# A state of `count` draws from the prior. There, an observed statement draws prior predictions.
# With `scores`, which have a column for each unknown, it needs no random numbers.
prior_state <- function(statements, count, scores = NULL) {
  size <- max(unlist(lapply(statements, `[[`, "columns")))
  state <- list(unknowns = matrix(NA_real_, count, size))
  for (statement in statements) {
    columns <- as.vector(statement[["columns"]])
    if (is_defining(statement)) {
      state[[statement$name]] <- statement$value(state)
    } else if (!is_observed(statement)) {
      state$unknowns[, columns] <- if (is.null(scores)) {
        statement_draws(statement, state)
      } else {
        statement_from_scores(statement, state, scores[, columns, drop = FALSE])
      }
    }
  }
  state
}
