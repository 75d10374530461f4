# When a program counts as giving the values of the R function that it was made from.

# Two solvers agree only to their tolerance, so a program that solves or integrates gets more.
# A `density` is compared at any point, or in the `bulk` of the posterior. Far out it is huge, and
# its relative error counts. A `derived` quantity may have any scale.
allowed_error <- function(program, what) {
  if (program$solves) {
    switch(what,
      density = c(relative = 1e-3, absolute = 0.1),
      bulk = c(relative = 1e-8, absolute = 0.1),
      derived = c(relative = 1e-3, absolute = 1e-5)
    )
  } else if (what == "derived") {
    c(relative = 1e-9, absolute = 0)
  } else {
    c(relative = 1e-8, absolute = 1e-6)
  }
}

derived_agree <- function(program, expected, ours) {
  allowed <- allowed_error(program, "derived")
  all(close_numbers(expected, ours, allowed[["relative"]], allowed[["absolute"]]))
}

# The points, by row number, at which the program is not R's function, whose values are `expected`.
mismatches <- function(program, f, model, points, expected, in_bulk = FALSE) {
  ours <- program_densities(program, points)
  allowed <- allowed_error(program, if (in_bulk) "bulk" else "density")
  agree <- function(values, relative = allowed[["relative"]], absolute = allowed[["absolute"]]) {
    close_densities(expected, values, relative, absolute)
  }
  differs <- !agree(ours)
  if (!any(differs) || program$solves) {
    return(which(differs))
  }

  # A stable form differs from R where R rounds badly, and then the program as written must match.
  attr(model, "witnesses") <- program$witnesses
  as_written <- compile_density(f, model, c("stable", "linear", "regression"))
  if (is.character(as_written)) {
    return(which(differs))
  }
  literal <- program_densities(as_written, points)
  # Rounding shows in how far the two programs lie apart.
  rounding <- ifelse(is.finite(ours - literal), abs(ours - literal) / 2, 0)
  rounding <- rounding + own_rounding(program, points, ours)
  explained <- agree(literal, absolute = allowed[["absolute"]] + rounding) |
    (!is.finite(literal) & agree(ours, relative = 1e-3))
  # R's rounding is no excuse for a program that overflows where R does not.
  explained <- explained & (is.finite(ours) | !is.finite(expected))
  # In the bulk, R may have overflowed but must not be far off.
  if (in_bulk) explained <- explained & (!is.finite(expected) | agree(ours, absolute = 0.05))
  which(differs & !explained)
}

# A nearly singular matrix magnifies rounding, in R as in the program. That shows in how the
# program's `values` jump when the last digits of its `points` change. Too little to move a
# posterior is allowed for.
own_rounding <- function(program, points, values) {
  jumps <- lapply(c(-2, -1, 1, 2) * 1e-14, function(nudge) {
    abs(program_densities(program, points * (1 + nudge)) - values)
  })
  pmin(3 * do.call(pmax, c(jumps, 0, na.rm = TRUE)), 1e-4)
}
