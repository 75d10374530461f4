# Traced values, and how work on them is recorded in the core's graph.
#
# A traced vector is a complex one. An element that depends on a parameter has `mark` as its real
# part and its node as its imaginary part. Any other has its value as its real part. So R's own
# indexing, binding and looping work on it, with R's own rules, and only arithmetic needs ours.

# It is too large for an index, and too small to survive an addition unchanged. Nodes count from
# one. src/rust/src/trace.rs mirrors both.
mark <- -7654321098.765625

# Checks and counts what a call into the core has returned. Text stands for a failure.
recorded <- function(result) {
  if (is.character(result)) {
    if (result == "size") too_large()
    if (result == "jump") give_up("a function in it jumps at a place that depends on a parameter")
    if (result == "memory") exhausted("there is not enough memory for its program")
    if (result == "panic") exhausted("the compiler has met a fault of its own")
    give_up("it uses complex numbers, or passes a parameter to code that cannot be followed")
  }
  tape$records <- tape$records + 1
  if (tape$records > tape$checkpoint) check_pace()
  result
}

# The traced result of the core's operation `op`, element by element.
record <- function(op, x, y = NULL, z = NULL) recorded(rust_record(tape$pointer, op, x, y, z))

# The weighted sums of consecutive stretches of `x`.
record_sums <- function(x, lengths = length(x), weights = 1) {
  recorded(rust_record_sums(tape$pointer, x, weights, as.integer(lengths)))
}

# The entries of a matrix product. `sizes` has its rows, its inner size and its columns.
record_product <- function(a, b, sizes) {
  sizes <- as.double(sizes)
  settings <- list(rows = sizes[1], inner = sizes[2], columns = sizes[3])
  recorded(rust_record_product(tape$pointer, settings, a, b))
}

# The outputs of a routine of the core's registry, which is made from the named settings in `...`.
# It is called so many times, each on the next stretch of `x` and then on all of `shared`.
record_routine <- function(name, x, ..., shared = NULL, calls = 1) {
  as_setting <- function(value) if (is_number(value)) as.double(value) else value
  settings <- lapply(list(...), as_setting)
  recorded(rust_record_routine(tape$pointer, name, settings, x, shared, as.double(calls)))
}

# New nodes that stand for numbers which the trace cannot know. Unless replaced, each is `value`.
record_unknowns <- function(count, value = NaN) {
  recorded(rust_record_unknowns(tape$pointer, as.integer(count), value))
}

# The outputs of a routine that holds the function from `unknowns` to `outputs`, and takes `own`.
record_holder <- function(unknowns, outputs, own, settings) {
  tape$solves <- TRUE
  check_laziness(can_repeat = TRUE)
  given <- c(all_hold(reached()), own)
  off <- as.character(passes_off())
  recorded(call_rust(rust_record_holder, tape$pointer, unknowns, outputs, given, settings, off))
}

is_number <- function(x) is.complex(x) || is.numeric(x) || is.logical(x)

# Whether R would have logical values here.
is_truth <- function(x) {
  is.logical(x) || (is.complex(x) && recorded(rust_is_logical(tape$pointer, x)))
}

# Traced zeros and ones, such as a routine gives, as truths.
as_truth <- function(x) record("!", record("!", x))

# Whether a value holds anything traced.
is_traced <- function(x) {
  if (is.list(x)) {
    for (part in unclass(x)) if (!missing(part) && is_traced(part)) return(TRUE)
    return(FALSE)
  }
  is.complex(x) || is_selection(x) || (is.function(x) && has_traced_variables(x))
}

# A function that was written inside the traced one may see its variables.
has_traced_variables <- function(f) {
  if (is.primitive(f) || isNamespace(environment(f))) {
    return(FALSE)
  }
  f <- before_lift(f)
  if (is_vectorized(f)) f <- environment(f)$FUN
  typeof(f) == "closure" && is_traced_frame(environment(f)) &&
    are_traced(c(all.names(body(f)), unlist(lapply(formals(f), all.names))), environment(f))
}

# Whether an environment lies within a rewritten function, and not in the scope around it.
is_local <- function(env) !exists(".atune_scope", env, inherits = FALSE)

are_traced <- function(names, env) {
  for (name in unique(names)) {
    value <- tryCatch(if (name == "...") eval(quote(list(...)), env) else get0(name, env),
                      error = function(e) NULL)
    is_inner <- typeof(value) == "closure" &&
      (is_traced_frame(environment(value)) || is_vectorized(value))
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

# The plain numbers of `x`, which must not depend on a parameter. `what` names it in the reason.
known <- function(x, what) {
  if (is_selection(x)) give_up(what, " depends on a parameter")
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
