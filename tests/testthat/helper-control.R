# The program must reject a point where R's function fails.
expect_like_r <- function(f, points = get("points", parent.frame())) {
  program <- program_for(f, 2)
  if (is.character(program)) {
    return(fail(paste(deparse1(body(f)), "does not compile:", program)))
  }
  in_r <- function(x) tryCatch(suppressWarnings(as.double(f(x))), error = function(e) NaN)
  expect_equal(
    program_densities(program, do.call(rbind, points)), vapply(points, in_r, 0),
    label = deparse1(body(f))
  )
}

tight <- function(...) deSolve::ode(..., rtol = 1e-10, atol = 1e-12)

# deSolve may miss what these rates do, so the last state is compared with a formula.
expect_solution <- function(rates, exact, x, start = 0) {
  f <- function(x) tight(start, c(0, 6), function(t, y, p) list(rates(t, y, p)), x)[2, -1]
  ours <- call_rust(rust_evaluate, program_for(function(x) rev(f(x))[1], length(x)), x)
  expect_equal(
    ours / c(exact(x), numeric_gradient(exact, x)), rep(1, length(ours)), tolerance = 1e-4,
    label = deparse1(body(rates))
  )
}
