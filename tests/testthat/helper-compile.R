optimiser_passes <- c(
  "fold", "share", "stable", "linear", "pool", "regression", "roll", "recur", "fuse", "prune"
)

# The program of `f`, without the check against R, so that a fault cannot hide behind a fallback.
program_for <- function(f, dim, off = NULL) {
  compile_density(f, model_custom(f, parameters = dim), off)
}

# Richardson's extrapolation of central differences.
numeric_gradient <- function(f, x) {
  vapply(seq_along(x), function(i) {
    slope <- function(h) c(f(replace(x, i, x[i] + h)) - f(replace(x, i, x[i] - h))) / (2 * h)
    slopes <- c(slope(5e-6), slope(1e-5))
    # Steps that disagree straddle a kink, as where two sorted numbers change places.
    if (isTRUE(abs(diff(slopes)) > 1e-5 * (1 + abs(slopes[1])))) {
      slopes <- c(slope(5e-7), slope(1e-6))
    }
    (4 * slopes[1] - slopes[2]) / 3
  }, 0)
}

# Expects the program to give R's value and gradient at each point.
# With `in_core`, no call may be left to R.
expect_compiles <- function(f, points, off = NULL, label = deparse1(body(f), "\n"),
                            in_core = TRUE) {
  program <- program_for(f, length(points[[1]]), off)
  if (is.character(program)) {
    return(fail(paste(label, "does not compile:", program)))
  }
  if (in_core && length(program$labels)) {
    return(fail(paste(label, "leaves", toString(program$labels), "to R")))
  }
  agrees <- function(x) {
    names(x) <- program$parameters
    value <- suppressWarnings(as.double(f(x)))
    ours <- suppressWarnings(evaluate_spec(program, x))
    ours <- c(ours, attr(ours, "gradient"))
    slopes <- if (is.finite(value)) suppressWarnings(numeric_gradient(f, x))
    noise <- 1e-7 * (1 + abs(value))
    slopes_agree <- close_numbers(slopes, ours[1 + seq_along(slopes)], 1e-5, noise)
    close_numbers(value, ours[1], 1e-9, 1e-9) && all(slopes_agree)
  }
  expect(all(vapply(points, agrees, NA)), paste(label, "differs from R without", toString(off)))
}

# Where R raises an error, the program must reject the point.
expect_r_values <- function(f, ...) {
  points <- rbind(...)
  program <- program_for(f, ncol(points))
  if (is.character(program)) {
    return(fail(program))
  }
  in_r <- function(x) tryCatch(suppressWarnings(as.double(f(x))), error = function(e) NaN)
  expect_equal(program_densities(program, points), apply(points, 1, in_r))
}

# Why a trace with no remedies gives up.
plain_reason <- function(f, dim = 2) {
  trace_once(f, indexed_names(dim), function(x, outcome) NULL, new_plan(NULL))$reason
}

expect_calls_r <- function(f, labels, points = get("points", parent.frame())) {
  expect_setequal(program_for(f, length(points[[1]]))$labels, labels)
  expect_compiles(f, points, in_core = FALSE)
}

# Expects that a plain trace meets this obstacle, and that its remedies give R's values.
expect_remedied <- function(f, reason, points = get("points", parent.frame())) {
  expect_match(plain_reason(f), reason)
  expect_like_r(f, points)
}

expect_falls_back <- function(f, reason, dim = 2) {
  expect_error(
    log_density(model_custom(f, parameters = dim, compile = TRUE), rep(0.5, dim)), reason,
    class = "atune_compile_error"
  )
}

# Each expression of `x` is weighted element by element, and by its shape and names.
expect_rules <- function(expressions, at = get("points", parent.frame())) {
  for (code in as.list(substitute(expressions))[-1]) {
    f <- as.function(c(formals(function(x) NULL), bquote({
      value <- .(code)
      shape <- sum(
        dim(value) * seq_along(dim(value)), nchar(names(value)), lengths(dimnames(value))
      )
      value <- ifelse(is.finite(value), value, ifelse(is.na(value), 5, 7 * sign(value)))
      sum(as.vector(value) * cos(seq_along(value))) + shape
    })), parent.frame())
    expect_compiles(f, at, label = deparse1(code))
  }
}

# Expects the program to have the value and gradient of deSolve's own, at a tight tolerance.
expect_solves <- function(f, x, tolerance = 1e-5) {
  ours <- log_density(model_custom(f, parameters = names(x), compile = TRUE), x)
  expect_equal(c(ours), c(f(x)), tolerance = tolerance, ignore_attr = TRUE)
  slope <- function(i) (f(replace(x, i, x[i] * 1.001)) - f(replace(x, i, x[i] * 0.999))) / x[i]
  slopes <- vapply(seq_along(x), slope, 0) / 0.002
  expect_equal(unname(attr(ours, "gradient")) / slopes, rep(1, length(x)), tolerance = 1e-3)
}

# Each expression of `x` is summed, both as a vector and element by element.
expect_sums <- function(expressions, at = get("points", parent.frame())) {
  for (code in as.list(substitute(expressions))[-1]) {
    f <- as.function(c(formals(function(x) NULL), bquote(sum(.(code)))), parent.frame())
    for (off in list(NULL, "roll")) expect_compiles(f, at, off, label = deparse1(code))
  }
}
