#' What compiles
#'
#' [model_custom()] reads a plain R log density and turns it into a program that runs at native
#' speed, with exact gradients. Whatever does not depend on a parameter is run by R itself, once, so
#' any R code may work on the data. Your own functions and other packages' pure R functions are read
#' in their turn.
#'
#' `if`, `ifelse()`, `&&`, `||`, an early `return()` and `stop()` may depend on a parameter. They
#' are decided anew at each point.
#'
#' The program is compared with your function at the start, and at a sample of the draws. A mismatch
#' at the start means that R is called instead. One at the end gives a warning. Forms such as
#' `log(1 + exp(x))` and `log(dnorm(x))` are rewritten, so the program can be finite where R
#' overflows. A matrix that `chol()` or `solve()` refuses rejects the point.
#'
#' @section Differential equations:
#' `deSolve::ode()` compiles with its right-hand side, any further outputs, and forcing through
#' [approxfun()]. Gradients reach the rates and the initial state. `rtol`, `atol`, `hmax` and
#' `maxsteps` are honoured. The solver is explicit until the system shows itself stiff, and implicit
#' from there. A failed solve rejects the proposal, and the run's warning counts those after
#' warm-up.
#'
#' Two solvers agree only to their tolerance. So the program must match your function at one start,
#' and to 0.1 at a sample of the draws.
#'
#' @section What does not compile:
#' * An index, a length, a `switch()` or the end of a loop that depends on a parameter.
#' * Effects: printing, warnings, random numbers, and changes to variables outside the function.
#' * Compiled code, or a class's own operators, where they meet a parameter.
#' * A solver's events, roots, lags or fixed steps, and `times` that depend on a parameter.
#' * Complex numbers, and the non-central distributions.
#' * More than 25 million operations on single numbers, or four million calls on parameters.
#'
#' @eval rules_help()
#' @name compiling
#' @examples
#' y <- c(2.1, 3.4, 1.9, 2.8)
#' model_custom(function(x) sum(dt(y - x, df = 4, log = TRUE)), parameters = "mu")
#' model_custom(function(x) -besselI(abs(x), 0), parameters = "mu")
NULL
