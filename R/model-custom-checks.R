# The comparisons of a program with the user's function: before a run, and after it.

# R's own values. A failure gives NaN, as it does in a program.
r_densities <- function(model, points) {
  # A solver prints its troubles.
  utils::capture.output(
    values <- once_each(densities_at(core_spec(unprepared(model)), list(t(points)), TRUE))
  )
  values
}

# The program, or the reason why it cannot be trusted. `points` are those at which it is wanted.
checked_program <- function(program, f, model, points) {
  is_given <- !is.null(points)
  if (!is_given) points <- finite_starts(program, 3)
  if (is.null(points)) {
    return("its program is finite at no random start")
  }
  expected <- r_densities(model, points)
  wrong <- mismatches(program, f, model, points, expected)
  if (length(wrong) && !(program$solves && agrees_at_best(program, f, model, points))) {
    place <- mismatch_place(model, program, points, expected, wrong[1])
    x <- stats::setNames(points[wrong[1], ], model$parameters)
    if (program$solves && solver_gives_up(f, x)) {
      return(paste0(
        "deSolve's own solve fails ", place, ", so the program cannot be checked. Raise ",
        "`maxsteps`, loosen the tolerances, or smooth a switch that the state slides along"
      ))
    }
    if (program$solves) {
      place <- paste0(
        place, ". R's own solver may be the one that is off, and the posterior with it. Lower its ",
        "tolerances, above all an `atol` that is not far below the smallest state"
      )
    }
  } else if (!is_given && !program$solves) {
    place <- cut_off_place(model, program, candidate_starts(program, 1, 1, 20), max(expected))
  } else {
    place <- NULL
  }
  if (is.null(place)) program else paste("its program does not give R's value", place)
}

# Slopes can be wrong where values are right: a call of R may refuse arguments that are moved one at
# a time, and a loop that halves an interval has no slope at all. The gradient then comes from
# differences in the parameters. Only a program that has witnesses can hold such things.
with_sound_slopes <- function(program) {
  if (!NROW(program$witnesses) || !has_gradient(program)) {
    return(program)
  }
  dim <- length(program$parameters)
  coordinates <- unique(as.integer(seq(1, dim, length.out = min(dim, 12))))
  is_sound <- function(row) {
    x <- program$witnesses[row, ]
    ours <- quietly(call_rust(rust_evaluate, program, x))
    found <- quietly(finite_slopes(program, x, x * NaN, coordinates)$value)
    noise <- 1e-7 * (1 + abs(ours[1])) / pmax(abs(x[coordinates]), 1e-3)
    is_close <- close_numbers(found, ours[1 + coordinates], 2e-3, noise) | is.na(found)
    length(found) && length(ours) && all(is.finite(ours), is_close)
  }
  # One point may lie on a kink.
  rows <- utils::head(seq_len(nrow(program$witnesses)), 2)
  if (is.null(Find(is_sound, rows))) program$gradient <- "differences"
  program
}

# deSolve tells of it only by a warning.
solver_gives_up <- function(f, x) {
  gave_up <- FALSE
  listen <- function(w) {
    gave_up <<- gave_up || grepl("Returning early|maxsteps", conditionMessage(w))
    tryInvokeRestart("muffleWarning")
  }
  utils::capture.output(invisible(
    tryCatch(withCallingHandlers(f(x), warning = listen), error = function(e) NULL)
  ))
  gave_up
}

# A row for each, or NULL. A search that meets a `stop()` ends there, where R must stop too.
finite_starts <- function(program, count) {
  start <- function(number) {
    tryCatch(
      suppressWarnings(call_rust(rust_start, program, 1L, number)),
      atune_start_error = function(e) NULL, atune_stop_error = function(e) e$x
    )
  }
  first <- start(1L)
  if (!is.null(first)) do.call(rbind, c(list(first), lapply(seq_len(count)[-1], start)))
}

# Far out, a state can sink below the solvers' tolerance, and its log then differs freely. So it is
# enough that they agree at one of the likeliest points. The draws are compared later.
agrees_at_best <- function(program, f, model, points) {
  best_of <- function(values) utils::head(order(values, decreasing = TRUE, na.last = NA), 3)
  starts <- finite_starts(program, 30)
  if (!is.null(starts)) {
    points <- rbind(points, starts[best_of(program_densities(program, starts)), , drop = FALSE])
  }
  expected <- r_densities(model, points)
  best <- best_of(replace(expected, !is.finite(expected), NA))
  wrong <- mismatches(program, f, model, points[best, , drop = FALSE], expected[best])
  length(wrong) < length(best)
}

# Where the program is not finite and R's function is above `floor`, or NULL.
cut_off_place <- function(model, program, points, floor) {
  points <- points[!is.finite(program_densities(program, points)), , drop = FALSE]
  points <- utils::head(points, affordable_points(program))
  expected <- if (nrow(points)) suppressWarnings(r_densities(model, points))
  lost <- which(is.finite(expected) & expected > floor)
  if (length(lost)) mismatch_place(model, program, points, expected, lost[1])
}

# A large density takes R long, so it gets fewer points.
affordable_points <- function(program) max(4, 3e6 / program$operations)

place_of <- function(model, x) paste("at", assignments(stats::setNames(x, model$parameters)))

mismatch_place <- function(model, program, points, expected, row) {
  ours <- program_densities(program, points[row, , drop = FALSE])
  paste0(
    place_of(model, points[row, ]), " (", format(ours, digits = 10), " against ",
    format(expected[row], digits = 10), ")"
  )
}

#' @export
model_problems.atune_custom <- function(model, chains, rejected) {
  program <- program_of(model)
  if (is.null(program)) {
    return(NULL)
  }
  points <- telling_draws(chains, program)
  expected <- r_densities(model, points)
  wrong <- mismatches(program, bare_density(model), model, points, expected, TRUE)
  place <- if (length(wrong)) {
    mismatch_place(model, program, points, expected, wrong[1])
  } else if (any(is.finite(expected))) {
    # A rejection is right, whatever its reason, if R's function is so far below the draws.
    rejection_place(model, program, rejected, min(expected[is.finite(expected)]) - 10)
  }
  if (!is.null(place)) {
    c(compiled = paste0(
      "The compiled log density differs from your function ", place,
      if (program$solves) ". Lower the tolerances, and any solver's `hmax`, or run" else ". Run",
      " again with `compile = FALSE`."
    ))
  }
}

# Some draws from all over the run, and the extremes, which are the likeliest to take an arm that no
# start took.
telling_draws <- function(chains, program) {
  spread <- function(size, count) unique(round(seq(1, size, length.out = min(size, count))))
  columns <- stacked_chains(chains, spread(ncol(chains[[1]]), 10))
  extremes <- apply(columns, 2, function(x) c(which.min(x), which.max(x)))
  rows <- utils::head(unique(c(spread(nrow(columns), 10), extremes)), affordable_points(program))
  places <- arrayInd(rows, c(nrow(chains[[1]]), length(chains)))
  draw <- function(row, chain) .subset(chains[[chain]], row, TRUE)
  do.call(rbind, Map(draw, places[, 1], places[, 2]))
}

# The draws lie only where the program is finite and high. So they cannot show a region that it has
# cut off, but the proposals that it rejected can.
rejection_place <- function(model, program, rejected, floor) {
  rejected <- rejected[rowSums(!is.finite(rejected)) == 0, , drop = FALSE]
  if (!nrow(rejected)) {
    return(NULL)
  }
  ours <- program_densities(program, rejected)
  taken <- utils::head(order(is.finite(ours)), affordable_points(program))
  points <- rejected[taken, , drop = FALSE]
  ours <- ours[taken]
  expected <- suppressWarnings(r_densities(model, points))
  matters <- is.finite(expected) & expected > floor
  # Rounding and a solver's tolerance are judged at the draws.
  too_low <- which(matters & !(is.finite(ours) & ours > expected - 1))
  if (length(too_low)) {
    return(mismatch_place(model, program, points, expected, too_low[1]))
  }
  lacks_slope <- function(row) !all(is.finite(call_rust(rust_evaluate, program, points[row, ])))
  row <- if (has_gradient(program)) Find(lacks_slope, which(matters))
  if (!is.null(row)) paste0(place_of(model, points[row, ]), ", where it has no finite slope")
}
