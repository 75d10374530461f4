# A loop calls the same density again and again, and tracing its formula takes dozens of steps in R.
# So after a few calls of one form, the formula is recorded once with every number unknown. The core
# then copies that *template* for each further call, and works out what its known numbers decide.

# A template costs about as much to make as so many calls.
calls_before_template <- 8

# `lifted` is the elementwise rule of the function `name`.
with_templates <- function(lifted, name) {
  force(lifted)
  function(...) {
    arguments <- list(...)
    # Handlers, and the search for pulses in equations, need the formula's own steps.
    form <- if (!tape$in_rule && !length(tape$heeded) && tape$body_depth == 0) call_form(arguments)
    if (is.null(form)) {
      return(lifted(...))
    }
    use <- use_of_form(name, form)
    if (is.null(use$template)) {
      # A form's first calls have given up if a traced argument had to be known.
      value <- lifted(...)
      use$calls <- use$calls + 1
      if (use$calls == calls_before_template) use$template <- new_template(lifted, arguments)
      return(value)
    }
    numbers <- arguments[use$is_number]
    # The short way, as for arithmetic.
    value <- recorded(.Call(wrap__rust_record_template, tape$pointer, use$template, numbers))
    attributes(value) <- attributes(numbers[[which.max(lengths(numbers))]])
    value
  }
}

# For each argument: 0 or 1 if it is that option, 2 for known numbers and 3 for traced ones. NULL
# if a call has nothing traced, or anything but short, plain numbers and options.
call_form <- function(arguments) {
  form <- lengths(arguments)
  if (any(form > 32L | (form != 1L & form != max(form, 1L)))) {
    return(NULL)
  }
  for (k in seq_along(arguments)) {
    x <- arguments[[k]]
    if (is.object(x)) {
      form[k] <- NA
    } else if (is.complex(x)) {
      form[k] <- if (is.complex(untraced(x))) 3L else 2L
    } else if (is.double(x) || is.integer(x)) {
      form[k] <- 2L
    } else {
      form[k] <- if (is.logical(x) && length(x) == 1L) x else NA
    }
  }
  if (!anyNA(form) && any(form == 3L)) form
}

# An environment with the count of a form's `calls`, and any `template`.
use_of_form <- function(name, form) {
  uses <- tape$forms[[name]]
  for (use in uses) {
    if (identical(use$form, form)) {
      return(use)
    }
  }
  use <- list2env(list(form = form, is_number = form > 1, calls = 0))
  tape$forms[[name]] <- c(uses, use)
  use
}

# NULL if the formula does more than compute a number, or needs one of them to be known.
new_template <- function(lifted, arguments) {
  is_number <- !vapply(arguments, is.logical, NA)
  finish <- function(x, outcome) {
    is_plain <- isFALSE(tape$defers) && isFALSE(outcome$rejects) && isFALSE(outcome$stops)
    if (is_plain) recorded(rust_take_template(tape$pointer, outcome$value[[1]]))
  }
  run <- function(x) do.call(lifted, replace(arguments, is_number, as.list(unname(x))))
  plan <- new_plan(NULL, frees_counts = TRUE)
  template <- trace_once(NULL, character(sum(is_number)), finish, plan, traced = run)
  if (!inherits(template, "obstacle")) template
}
