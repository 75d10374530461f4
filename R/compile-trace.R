# A trace from its start to its end, which is either a result or the reason why there is none.

# Runs `f` on traced parameters, then `finish` on them and on the outcome of `trace_scenario()`.
# Returns what that gives, or the reason why the function cannot be recorded.
trace_function <- function(f, parameters, finish, plan) {
  repeat {
    result <- trace_once(f, parameters, finish, plan)
    if (!inherits(result, "obstacle")) {
      return(result)
    }
    if (!amend_plan(plan, result)) {
      has_no_witness <- plan$is_careful && !nrow(plan$witnesses) && !result$is_final
      hint <- ", and in R it gave no single, finite number at the points that were tried"
      return(paste0(result$reason, if (has_no_witness) hint))
    }
  }
}

# What runs is `traced`, which is evaluated once the trace has begun.
trace_once <- function(f, parameters, finish, plan, traced = lift(f)) {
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
  list2env(c(trace_fields(pointer, plan), budget_fields(), scenario_fields(no_failure)), tape)
  for (row in seq_len(NROW(plan$witnesses))) rust_add_witness(pointer, plan$witnesses[row, ])
  x <- stats::setNames(complex(real = mark, imaginary = seq_along(parameters)), parameters)
  until_given_up(with_seed(1, {
    seed <- globalenv()$.Random.seed
    outcome <- trace_scenario(function() traced(x))
    if (!identical(seed, globalenv()$.Random.seed)) give_up(random_reason)
    finish(x, outcome)
  }))
}

# The value of `result`, or the obstacle that `give_up()` meets on the way. An error or a message
# in the traced code is an obstacle too. An interrupt or a time limit passes on to the user.
until_given_up <- function(result) {
  too_deep <- "its calls nest too deeply for R's stack, as when a recursion ends on a parameter"
  watched <- function(leave) {
    tape$give_up <- function(obstacle) {
      tape$has_ended <- TRUE
      leave(obstacle)
    }
    withCallingHandlers(
      result,
      interrupt = function(i) tape$has_ended <- TRUE,
      error = function(e) {
        tape$has_ended <- TRUE
        if (!inherits(e, "stackOverflowError") && !is_time_limit(e)) give_up_at(e)
      },
      message = function(m) give_up("it sends a message", is_final = TRUE),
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
  tryCatch(callCC(watched), stackOverflowError = function(e) {
    tape$is_exhausted <- TRUE
    new_obstacle(too_deep, is_final = TRUE)
  })
}

is_time_limit <- function(e) {
  limits <- paste("reached", c("elapsed", "CPU", "session elapsed", "session CPU"), "time limit")
  conditionMessage(e) %in% gettext(limits, domain = "R")
}

# An obstacle that `is_final`, such as an effect, would be no better in a call of R.
new_obstacle <- function(reason, is_final) {
  structure(class = "obstacle", list(
    reason = reason, is_final = is_final, records = tape$records,
    is_conditional = !tape$is_exhausted && !(isTRUE(tape$path) && isTRUE(tape$premise)),
    visits = if (is_careful() && !tape$is_exhausted) open_visits()
  ))
}

# Ends the trace. It is no error, so that the user's `tryCatch()` cannot catch it.
give_up <- function(..., is_final = FALSE) tape$give_up(new_obstacle(paste0(...), is_final))

# The name of the package's function that the user's code is calling, or NULL.
called_by_user <- function() {
  owner <- function(frame) get0(".atune_scope", parent.env(frame), inherits = FALSE)
  owners <- stats::na.omit(unlist(lapply(sys.frames(), owner)))
  after_users <- seq_along(owners) > max(0, which(owners == ""))
  if (any(after_users)) owners[after_users][1]
}

no_rule <- "has no rule for values that depend on a parameter"

# Gives up on the function `name`, and names the package's function that has called it, if any.
give_up_on <- function(name, why = no_rule, is_final = FALSE) {
  inside <- called_by_user()
  if (is.null(inside) || inside == name) {
    give_up("`", name, "()` ", why, is_final = is_final)
  }
  give_up("`", inside, "()` calls `", name, "()`, which ", why, is_final = is_final)
}

# Gives up on an error or a warning that R has raised in the traced code.
give_up_at <- function(condition) {
  call <- conditionCall(condition)
  cause <- conditionMessage(condition)
  inside <- called_by_user()
  # The tracer's own calls hand on `...`, or look a function up.
  is_written <- is.call(call) && !any(c("...", "parent.frame") %in% all.names(as_written(call)))
  text <- if (is_written) paste0("`", shortened(call), "`") else "it"
  if (!is.null(inside)) text <- paste0("`", inside, "()`")
  if (grepl("complex|imaginary|environment", cause)) {
    give_up(text, " needs a value that does not depend on a parameter")
  }
  give_up(text, " fails on traced values (", cause, ")")
}
