#' What compiles
#'
#' [model_custom()] reads a plain R log density and turns it into a program that runs at native
#' speed, with exact gradients. Whatever does not depend on a parameter is run by R itself, once, so
#' any R code may work on the data. Your own functions and other packages' pure R functions are read
#' in their turn. This reading is called *tracing*. The functions that are listed at the end of this
#' page each have a *rule*, which says what they compute. A call that has no rule and cannot be
#' traced is left to R, and the rest stays compiled.
#'
#' You need not change your function, and most densities need nothing else from this page. The
#' program is compared with your function at the start, and at a sample of the draws. A mismatch at
#' the start means that R is called instead. One at the end gives a warning.
#'
#' @section Branches and failures:
#' `if`, `ifelse()`, `&&`, `||`, an early `return()` and `stop()` may depend on a parameter. They
#' are decided anew at each point. So is whether `try()` or `tryCatch()` catches something: a
#' `stop()`, a matrix that `chol()` or `solve()` refuses, an `if` on `NA`, or the warning of a
#' function that gives `NaN`. An `if` on `NA` that nothing catches rejects the point, and so does a
#' matrix that `chol()` or `solve()` refuses.
#'
#' @section Where a program differs from R:
#' Forms such as `log(1 + exp(x))` and `log(dnorm(x))` are rewritten, so the program can be finite
#' where R overflows. Normal terms are rewritten with squares, which overflow if the data or their
#' standard deviation are beyond 1e150 or below 1e-150 in size. Rescale such data.
#'
#' Only where a handler waits for an error does the program test whether a matrix is too nearly
#' singular for `solve()`, or too asymmetric for `dmvnorm()` and `dmvt()`. Elsewhere it gives a
#' value there, from the upper triangle of a covariance. [approx()] drops a knot whose data are
#' missing, but gives `NaN` beside one that is `NaN` only at some values of the parameters.
#'
#' @section Calls of R:
#' Where a call meets a parameter and cannot be traced, as another package's C code cannot, R
#' evaluates that call alone. The model still counts as compiled, also for `compile = TRUE`, and
#' `print()` names the call. If its result has no fixed length or is not made of numbers, R takes
#' the expression, statement or function around it.
#'
#' The slopes of such a call come from differences in its own arguments. A function that works
#' element by element, or row by row, takes two more calls for each argument that holds a parameter,
#' however many parameters there are. Where that would be dearer than differences in the parameters,
#' or does not work, those are taken instead. Each call costs some microseconds more than it does
#' in R, so give it whole vectors. Unless `compile` is `TRUE`, R runs the whole density if you give
#' a `gradient`, or if a loop makes many such calls and there are few parameters.
#' Where the function itself loses digits, as some do far in a tail, its slopes lose more.
#'
#' The call's errors and warnings reach you, or your handlers, as they would in R. Several `cores`
#' mean several processes. Each call is first tried at up to five points where the density is
#' finite, which lie about `init` or else are random starts. If there is no such point, give an
#' `init`. A call that prints, sends a message, changes a variable or gives different values each
#' time does not compile.
#'
#' @section Code that does not matter:
#' An arm of an `if` that cannot be traced does no harm if those points mostly avoid it. Wherever it
#' is taken, R evaluates your whole function, with any side effects or noise that the arm has. That
#' is slow. If the parameters' bounds rule the arm out, it costs nothing. The same goes for the rare
#' cases of a rule, such as a `NaN` in `sort()`.
#'
#' Random draws, and statements that cannot be traced, are skipped if the value never uses them.
#' `library()` and `require()` run once. A function may read and change its own frame.
#'
#' @section Lengths and loops that depend on a parameter:
#' `x[mask]` and `x[which(mask)]` may go through elementwise functions, into sums, means, extremes,
#' `length()` and `c()`, and back into `x[mask]`. The results of `which.max()` and `order()` may be
#' indices. R evaluates whatever reads the names of such results.
#'
#' `while`, `break` and `next` may depend on a parameter. Such a loop is traced for twice the rounds
#' that the trial points need, plus ten, and R evaluates any point that needs more. If its slopes
#' are not those of its value, as in a bisection, the gradient comes from differences.
#'
#' @section Integrals, roots and matrices:
#' `integrate()` and `uniroot()` compile with their function, take R's steps and honour its
#' tolerances. `integrate()` does not extrapolate, so it can differ from R within the tolerance.
#' Where either finds no result, R takes over at that point. R evaluates the call if its function
#' may jump at a place that depends on a parameter.
#'
#' `eigen()` compiles for symmetric matrices, and `svd()` for any, unless the value depends on the
#' signs of their vectors. `qr()` compiles at full rank, and with it `qr.solve()`, `lm.fit()` and
#' `lm()`. `Matrix::expm()` gives a plain matrix. The links of family objects and of `make.link()`
#' compile, and `besselJ()` and `besselY()` do for known, whole orders. R evaluates the other cases.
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
#' Give deSolve an `atol` far below the smallest state that matters. Its default of 1e-6 is too
#' coarse for an epidemic that is written in shares of a large population.
#'
#' Two solvers agree only to their tolerance. So the program must match your function at one start,
#' and to 0.1 at a sample of the draws. That holds for integrals and roots too. R evaluates a solve
#' that has events, roots, lags or fixed steps, or whose `times` depend on a parameter.
#'
#' @section What does not compile:
#' * Side effects on the usual path through the function: printing, messages, warnings,
#'   `set.seed()`, and changes to variables outside it.
#' * A value that depends on random numbers, on that path.
#' * More than 25 million operations on single numbers, or four million calls on parameters.
#' * Calls that nest too deeply for R's stack, such as a recursion that ends on a parameter.
#' * Over 2000 `if`s on parameters, plus 50 for each that R meets on its longest way through them,
#'   or over 5000 branches on parameters deep in a recursion.
#' * Over 200,000 rounds of `while` or `repeat` loops under an `if` on a parameter.
#' * A function with so many obstacles that it would be traced over 150 times.
#' * A program for which there is not enough memory.
#'
#' @eval rules_help()
#' @name compiling
#' @examples
#' y <- c(2.1, 3.4, 1.9, 2.8)
#' model_custom(function(x) sum(dt(y - x, df = 4, log = TRUE)), parameters = "mu")
#' model_custom(function(x) sum(dt(y, df = 4, ncp = x, log = TRUE)), parameters = "shift")
NULL
