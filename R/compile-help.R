#' What compiles
#'
#' [model_custom()] reads a plain R log density and turns it into a program that runs at native
#' speed, with exact gradients. Whatever does not depend on a parameter is run by R itself, once, so
#' any R code may work on the data. Your own functions and other packages' pure R functions are read
#' in their turn.
#'
#' `if`, `ifelse()`, `&&`, `||`, an early `return()` and `stop()` may depend on a parameter. They
#' are decided anew at each point. So is whether `try()` or `tryCatch()` catches something: a
#' `stop()`, a matrix that `chol()` or `solve()` refuses, an `if` on `NA`, or the warning of a
#' function that gives `NaN`. An `if` on `NA` that nothing catches rejects the point.
#'
#' The program is compared with your function at the start, and at a sample of the draws. A mismatch
#' at the start means that R is called instead. One at the end gives a warning. Forms such as
#' `log(1 + exp(x))` and `log(dnorm(x))` are rewritten, so the program can be finite where R
#' overflows. A matrix that `chol()` or `solve()` refuses rejects the point, unless your code
#' catches that. Only where a handler waits for an error does the program test whether a matrix is
#' too nearly singular for `solve()`, or too asymmetric for `dmvnorm()` and `dmvt()`. Elsewhere it
#' gives a value there, from the upper triangle of a covariance. [approx()] drops a knot whose data
#' are missing, but gives `NaN` beside one that is `NaN` only at some values of the parameters.
#'
#' @section Differential equations:
#' `deSolve::ode()` compiles with its right-hand side, any further outputs, and forcing through
#' [approxfun()]. Gradients reach the rates and the initial state. `rtol`, `atol`, `hmax` and
#' `maxsteps` are honoured. The solver is explicit until the system shows itself stiff, and implicit
#' from there. A failed solve rejects the proposal, whatever your code does with its result, and
#' the run's warning counts those after warm-up.
#'
#' The rates may switch on the time, the parameters or the state. The solver stops at each switch,
#' at each knot of an interpolation and within bell-shaped pulses in time, down to a width of 1e-10
#' of the shortest gap between two `times`. Where it can neither find such a switch in time nor rule
#' one out, the solve fails. A switch on the state that is undone within one step, or a smooth pulse
#' that depends on the state, can be missed unless `hmax` is below its width. The gradient includes
#' the time of a switch. deSolve itself can step over any pulse, so give it such an `hmax`, or your
#' function and the program will differ.
#'
#' Two solvers agree only to their tolerance. So the program must match your function at one start,
#' and to 0.1 at a sample of the draws.
#'
#' @section What does not compile:
#' * An index, a length, a `switch()` or the end of a loop that depends on a parameter.
#' * Effects: printing, warnings, random numbers, and changes to variables outside the function.
#' * Compiled code, or a class's own operators, where they meet a parameter.
#' * A solver's events, roots, lags or fixed steps, and `times` that depend on a parameter.
#' * Code that reads a failure's message or the text of a failed `try()`, or a calling handler that
#'   does more than muffle a warning.
#' * A handler of warnings around a count that is not whole, or around `pbeta()`, `pbinom()`,
#'   `pnbinom()` or `pf()` with `log.p = TRUE`.
#' * `sort()`, unless the parameters' bounds show that no element is `NaN`.
#' * An argument that can fail or that assigns, if its first use depends on a parameter and it is
#'   passed through `...` or kept in a closure. Assign it to a variable first.
#' * Complex numbers, and the non-central distributions.
#' * More than 25 million operations on single numbers, or four million calls on parameters.
#' * Calls that nest too deeply for R's stack, such as a recursion that ends on a parameter.
#' * Over 2000 `if`s on parameters, plus 50 for each that R meets on its longest way through them,
#'   or over 5000 branches on parameters deep in a recursion.
#' * A `while` or `repeat` loop with over 5000 exits that depend on a parameter, or over 200,000
#'   rounds of such loops under an `if` on a parameter.
#' * Over 500 combinations of caught failures that change what the function goes on to do.
#' * A program for which there is not enough memory.
#'
#' @eval rules_help()
#' @name compiling
#' @examples
#' y <- c(2.1, 3.4, 1.9, 2.8)
#' model_custom(function(x) sum(dt(y - x, df = 4, log = TRUE)), parameters = "mu")
#' model_custom(function(x) -besselI(abs(x), 0), parameters = "mu")
NULL
