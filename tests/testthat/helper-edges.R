# Tries a rule against R on a grid of arguments. One program serves a whole grid.

edges <- c(
  -Inf, -1e300, -800, -3, -1.5, -1, -1e-20, 0, 1e-300, 1e-20, 0.3, 0.5, 1, 2, 3, 7.5, 40, 709.5,
  1e6, 1e15, 1e300, Inf, NaN, NA
)
places <- c(-Inf, -1e15, -50, -1, 0, 1e-20, 0.5, 1, 3, 50, 1e6, 1e15, Inf, NA)
locations <- c(-Inf, -1, 0, 3, 1e15, Inf, NaN)
sizes <- c(-Inf, -1, 0, 1e-20, 0.5, 1, 2, 30, 1e6, 1e15, Inf, NaN)
counts <- c(-Inf, -1, 0, 1, 2.5, 3, 30, 1e6, 1e12, Inf, NA)
chances <- c(-Inf, -0.1, 0, 1e-20, 1e-6, 0.3, 0.5, 1 - 1e-10, 1, 1.5, NaN)
few <- c(-Inf, -2, 0, 0.5, 3, Inf, NaN, NA)

# `values` has the candidates for each variable of `code`. Those in `data` are never parameters.
# `flags` has the candidates of logical arguments, which are added to the call. `unless` tells
# where R's own `value` is no standard, and `slack` is the error that is allowed near zero.
# In the variables `stepped` the function is a staircase, whose slope no difference shows.
# A call that `can_fail` fails its whole program, so it is not tried on many rows of data at once.
edge_case <- function(code, ..., data = NULL, stepped = NULL, flags = list(), unless = FALSE,
                      slack = 1e-9, can_fail = FALSE) {
  list(
    code = substitute(code), values = list(...), data = data, stepped = stepped, flags = flags,
    unless = substitute(unless), slack = slack, can_fail = can_fail
  )
}

# R's result for each row, with NaN for an error.
results_in_r <- function(code, grid, elementwise) {
  run <- function(values) as.double(suppressWarnings(eval(code, values, asNamespace("atune"))))
  if (elementwise) {
    return(matrix(run(grid)))
  }
  rows <- .mapply(function(...) tryCatch(run(list(...)), error = function(e) NaN), grid, NULL)
  t(matrix(unlist(lapply(rows, rep_len, max(lengths(rows)))), ncol = nrow(grid)))
}

# The program's result for each row. The variables in `data` are known while tracing. With `finite`,
# the others are parameters themselves, and the optimiser knows that they are finite. Otherwise
# each is a quotient of two, which can be anything.
results_compiled <- function(code, grid, data, finite, elementwise) {
  free <- setdiff(names(grid), data)
  exact <- function(x) sprintf("%a", x)
  key <- function(names) do.call(paste, c(list(character(nrow(grid))), lapply(grid[names], exact)))
  first <- lapply(list(free = free, data = data), function(names) match(key(names), key(names)))
  rows <- lapply(first, unique)
  known <- grid[rows$data, data, drop = FALSE]
  f <- function(p) NULL
  body(f) <- bquote(splice = TRUE, {
    ..(lapply(seq_along(free), function(i) {
      value <- if (finite) bquote(p[[.(i)]]) else bquote(p[[.(i)]] / p[[.(i + length(free))]])
      call("<-", as.symbol(free[i]), value)
    }))
    each <- function(i) {
      ..(lapply(data, function(name) call("<-", as.symbol(name), bquote(known[[.(name)]][i]))))
      as.vector(.(code))
    }
    all <- seq_len(nrow(known))
    if (.(elementwise)) each(all) else do.call(rbind, lapply(all, each))
  })
  environment(f) <- list2env(list(known = known), parent = asNamespace("atune"))
  points <- as.matrix(grid[rows$free, free, drop = FALSE])
  if (!finite) points <- cbind(points, array(1, dim(points)))
  program <- compile_function(f, model_custom(f, parameters = ncol(points)), as.vector)
  if (is.character(program)) stop(deparse1(code), " does not compile: ", program)
  outputs <- program_outputs(program, points)
  outputs[outputs[, ncol(outputs)] %in% 1, ] <- NaN
  width <- (ncol(outputs) - 1) %/% nrow(known)
  column <- outer(match(first$data, rows$data), (seq_len(width) - 1) * nrow(known), "+")
  matrix(outputs[cbind(match(first$free, rows$free), c(column))], nrow(grid))
}

is_standard <- function(case, grid, expected) {
  !rep_len(eval(case$unless, c(grid, list(value = expected[, 1]))), nrow(grid)) %in% TRUE
}

flagged_calls <- function(case) {
  flags <- expand.grid(case$flags)
  lapply(seq_len(max(nrow(flags), 1)), function(i) {
    as.call(c(as.list(case$code), as.list(flags[i, , drop = FALSE])))
  })
}

# The rows at which a program is not R's function, as text. All arguments are parameters, and then
# each is alone, with the others as data.
edge_faults <- function(case, elementwise) {
  grid <- expand.grid(case$values)
  free <- setdiff(names(grid), case$data)
  roles <- unique(c(list(free), if (!case$can_fail) as.list(if (elementwise) free else free[1])))
  unlist(lapply(flagged_calls(case), function(code) {
    expected <- results_in_r(code, grid, elementwise)
    lapply(seq_len(length(roles) + 1), function(k) {
      role <- c(roles, roles[1])[[k]]
      finite <- k > length(roles)
      kept <- is_standard(case, grid, expected) & (!finite | is.finite(rowSums(grid[role] / 4)))
      rows <- grid[kept, , drop = FALSE]
      ours <- results_compiled(code, rows, setdiff(names(grid), role), finite, elementwise)
      theirs <- expected[kept, , drop = FALSE]
      if (ncol(theirs) == 1) theirs <- theirs[, rep(1, ncol(ours)), drop = FALSE]
      wrong <- which(!close_numbers(theirs, ours, 1e-8, case$slack), arr.ind = TRUE)
      sprintf(
        "%s of %s at %s is %.12g, not %.12g", deparse1(code), toString(role),
        do.call(paste, lapply(rows[wrong[, 1], , drop = FALSE], sprintf, fmt = "%.12g")),
        ours[wrong], theirs[wrong]
      )
    })
  }))
}

# The same for slopes, wherever differences of R's function at two steps agree.
slope_faults <- function(case) {
  grid <- expand.grid(case$values)
  free <- setdiff(names(grid), c(case$data, case$stepped))
  unlist(lapply(utils::head(flagged_calls(case), 2), function(code) {
    grid <- grid[is_standard(case, grid, results_in_r(code, grid, TRUE)), , drop = FALSE]
    lapply(free, function(name) {
      rows <- grid[which(grid[[name]] == 0 | abs(log10(abs(grid[[name]]))) < 100), , drop = FALSE]
      x <- rows[[name]]
      at <- function(step) c(results_in_r(code, replace(rows, name, list(x + step)), TRUE))
      step <- 1.234567e-5 * ifelse(x == 0, 1, abs(x))
      around <- vapply(c(-2, -1, 0, 1, 2), function(k) at(k * step), x)
      slope <- c(around %*% c(1, -8, 0, 8, -1)) / 12 / step
      noise <- 1e-12 * (1 + abs(around[, 3])) / step
      roughness <- abs(around %*% c(1, -4, 6, -4, 1)) + abs(around %*% c(1, -2, 0, 2, -1))
      # All doubles that far out are whole, and a subnormal has too few digits.
      unresolved <- (abs(x) > 1e14 & slope == 0) | (around[, 3] != 0 & abs(around[, 3]) < 1e-300)
      smooth <- which(roughness / step <= 1e-6 * abs(slope) & is.finite(slope) & !unresolved)
      if (!length(smooth)) {
        return(NULL)
      }
      rows <- rows[smooth, , drop = FALSE]
      f <- as.function(c(formals(function(p) NULL), bquote({
        .(call("<-", as.symbol(name), quote(p)))
        sum(.(code))
      })), list2env(rows[names(rows) != name], parent = asNamespace("atune")))
      ours <- call_rust(rust_evaluate, program_for(f, nrow(rows)), rows[[name]])[-1]
      wrong <- which(!close_numbers(slope[smooth], ours, 1e-4, noise[smooth]))
      sprintf(
        "the slope of %s in %s at %s is %.8g, not %.8g", deparse1(code), name,
        do.call(paste, lapply(rows[wrong, , drop = FALSE], sprintf, fmt = "%.12g")),
        ours[wrong], slope[smooth][wrong]
      )
    })
  }))
}

expect_no_faults <- function(faults) {
  expect(!length(faults), paste(utils::head(faults), collapse = "\n"))
}
