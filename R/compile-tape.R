# The tape, on which a function's work on the parameters is recorded while R runs it.
#
# A traced vector is a complex one. An element that depends on a parameter has `mark` as its real
# part and its node as its imaginary part. Any other has its value as its real part. So R's own
# indexing, binding and looping work on it, with R's own rules, and only arithmetic needs ours.

# It is too large for an index, and too small to survive an addition unchanged. Nodes count from
# one. src/rust/src/trace.rs mirrors both.
mark <- -7654321098.765625

# The state of the trace that is running.
tape <- new.env(parent = emptyenv())

# Evaluates `value` while some of that state is changed.
with_tape_set <- function(changes, value) {
  outer <- mget(names(changes), tape)
  on.exit(list2env(outer, tape))
  list2env(changes, tape)
  value
}

# Ends the trace. It is no error, so that the user's `tryCatch()` cannot catch it.
give_up <- function(...) tape$give_up(paste0(...))

give_up_on <- function(name, why = "has no rule for values that depend on a parameter") {
  owner <- function(frame) get0(".atune_scope", parent.env(frame), inherits = FALSE)
  inside <- Find(nzchar, unlist(lapply(sys.frames(), owner)))
  if (is.null(inside) || inside == name) {
    give_up("`", name, "()` ", why)
  }
  give_up("`", inside, "()` calls `", name, "()`, which ", why)
}

recorded <- function(result) {
  if (is.character(result)) {
    if (result == "size") too_large()
    if (result == "memory") give_up("there is not enough memory for its program")
    if (result == "panic") give_up("the compiler has met a fault of its own")
    give_up("it uses complex numbers, or passes a parameter to code that cannot be followed")
  }
  tape$records <- tape$records + 1
  if (tape$records > tape$checkpoint) check_pace()
  result
}

record <- function(op, x, y = NULL, z = NULL) recorded(rust_record(tape$pointer, op, x, y, z))

# The weighted sums of consecutive stretches of `x`.
record_sums <- function(x, lengths = length(x), weights = 1) {
  recorded(rust_record_sums(tape$pointer, x, weights, as.integer(lengths)))
}

record_matrix <- function(op, a, b, sizes) {
  recorded(rust_record_matrix(tape$pointer, op, a, b, as.integer(sizes)))
}

is_truth <- function(x) {
  is.logical(x) || (is.complex(x) && recorded(rust_is_logical(tape$pointer, x)))
}

# Whether a value holds anything traced.
is_traced <- function(x) {
  if (is.list(x)) {
    for (part in unclass(x)) if (!missing(part) && is_traced(part)) return(TRUE)
    return(FALSE)
  }
  is.complex(x) || (is.function(x) && has_traced_variables(x))
}

# A function that was written inside the traced one may see its variables.
has_traced_variables <- function(f) {
  is_rewritten(f) && is_local(environment(f)) && are_traced(all.names(body(f)), environment(f))
}

is_local <- function(env) !exists(".atune_scope", env, inherits = FALSE)

are_traced <- function(names, env) {
  for (name in unique(names)) {
    value <- tryCatch(if (name == "...") eval(quote(list(...)), env) else get0(name, env),
                      error = function(e) NULL)
    is_inner <- is.function(value) && is_rewritten(value) && is_local(environment(value))
    if (is_inner || (!is.function(value) && is_traced(value))) {
      return(TRUE)
    }
  }
  FALSE
}

# Plain numbers again, where no element depends on a parameter.
untraced <- function(x) {
  if (is.complex(x) && !any(Re(x) == mark | Im(x) != 0, na.rm = TRUE)) Re(x) else x
}

known <- function(x, what) {
  if (!is.complex(x)) {
    return(x)
  }
  x <- untraced(x)
  if (is.complex(x)) give_up(what, " depends on a parameter")
  x
}

with_shape <- function(values, like) {
  attributes(values) <- attributes(like)
  values
}

# Runs `f` on traced parameters, then `finish` on its result and on the conditions under which a
# failure rejects the point and stops the run. Returns what that gives, or the reason why the
# function cannot be recorded.
trace_function <- function(f, parameters, finish) {
  outer <- as.list(tape)
  jit <- compiler::enableJIT(0)
  pointer <- rust_new_tape(length(parameters), most_nodes, available_memory())
  on.exit({
    rust_clear_tape(pointer)
    rm(list = names(tape), envir = tape)
    list2env(outer, tape)
    compiler::enableJIT(jit)
  })
  list2env(envir = tape, c(fresh_budget(), list(
    pointer = pointer, solves = FALSE, has_ended = FALSE, lifted = utils::hashtab("address"),
    has_unread_text = FALSE, unsortable = NULL
  )))
  x <- stats::setNames(complex(real = mark, imaginary = seq_along(parameters)), parameters)
  until_given_up(with_seed(1, {
    state <- globalenv()$.Random.seed
    outcome <- trace_scenario(function() lift(f)(x))
    if (!identical(state, globalenv()$.Random.seed)) give_up("it draws random numbers")
    finish(outcome$value[[1]], outcome$rejects, outcome$stops)
  }))
}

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

shortened <- function(call) strtrim(deparse1(as_written(call)), 80)

give_up_at <- function(condition) {
  call <- conditionCall(condition)
  text <- if (is.call(call)) paste0("`", shortened(call), "`") else "it"
  cause <- conditionMessage(condition)
  if (grepl("complex|imaginary", cause)) {
    give_up(text, " needs a value that does not depend on a parameter")
  }
  give_up(text, " fails on traced values (", cause, ")")
}
