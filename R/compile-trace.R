# A trace from its start to its end, which is either a result or the reason why there is none.

# Runs `f` on traced parameters, then `finish` on its result and on the conditions under which a
# failure rejects the point and stops the run. Returns what that gives, or the reason why the
# function cannot be recorded.
trace_function <- function(f, parameters, finish) {
  # A traced function may compile a model of its own.
  outer <- as.list(tape)
  jit <- compiler::enableJIT(0)
  pointer <- rust_new_tape(length(parameters), most_nodes, available_memory())
  on.exit({
    rust_clear_tape(pointer)
    rm(list = names(tape), envir = tape)
    list2env(outer, tape)
    compiler::enableJIT(jit)
  })
  list2env(c(trace_fields(pointer), budget_fields()), tape)
  x <- stats::setNames(complex(real = mark, imaginary = seq_along(parameters)), parameters)
  until_given_up(with_seed(1, {
    seed <- globalenv()$.Random.seed
    outcome <- trace_scenario(function() lift(f)(x))
    if (!identical(seed, globalenv()$.Random.seed)) give_up("it draws random numbers")
    finish(outcome$value[[1]], outcome$rejects, outcome$stops)
  }))
}

# The value of `result`, or the reason that `give_up()` is called with on the way. An error or a
# message in the traced code is such a reason. An interrupt or a time limit passes on to the user.
until_given_up <- function(result) {
  too_deep <- "its calls nest too deeply for R's stack, as when a recursion ends on a parameter"
  watched <- function(leave) {
    tape$give_up <- function(reason) {
      tape$has_ended <- TRUE
      leave(reason)
    }
    withCallingHandlers(
      result,
      interrupt = function(i) tape$has_ended <- TRUE,
      error = function(e) {
        tape$has_ended <- TRUE
        if (!inherits(e, "stackOverflowError") && !is_time_limit(e)) give_up_at(e)
      },
      message = function(m) give_up("it sends a message"),
      # R repeats its warnings when the program is compared with it.
      warning = function(w) {
        lost <- gettext("imaginary parts discarded in coercion", domain = "R")
        if (identical(conditionMessage(w), lost)) give_up_at(w)
        if ("warning" %in% tape$heeded) {
          give_up("a handler catches the warning \"", conditionMessage(w), "\"")
        }
        tryInvokeRestart("muffleWarning")
      }
    )
  }
  # With no stack left, R runs only the handlers that unwind it first.
  tryCatch(callCC(watched), stackOverflowError = function(e) too_deep)
}

is_time_limit <- function(e) {
  limits <- paste("reached", c("elapsed", "CPU", "session elapsed", "session CPU"), "time limit")
  conditionMessage(e) %in% gettext(limits, domain = "R")
}

# Ends the trace. It is no error, so that the user's `tryCatch()` cannot catch it.
give_up <- function(...) tape$give_up(paste0(...))

# Gives up on the function `name`, and names the package's function that has called it, if any.
give_up_on <- function(name, why = "has no rule for values that depend on a parameter") {
  owner <- function(frame) get0(".atune_scope", parent.env(frame), inherits = FALSE)
  inside <- Find(nzchar, unlist(lapply(sys.frames(), owner)))
  if (is.null(inside) || inside == name) {
    give_up("`", name, "()` ", why)
  }
  give_up("`", inside, "()` calls `", name, "()`, which ", why)
}

# Gives up on an error or a warning that R has raised in the traced code.
give_up_at <- function(condition) {
  call <- conditionCall(condition)
  text <- if (is.call(call)) paste0("`", shortened(call), "`") else "it"
  cause <- conditionMessage(condition)
  if (grepl("complex|imaginary", cause)) {
    give_up(text, " needs a value that does not depend on a parameter")
  }
  give_up(text, " fails on traced values (", cause, ")")
}
