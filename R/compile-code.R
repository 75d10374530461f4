# Makes a copy of a function that can run on traced values. R still evaluates it, with its own
# matching of arguments, laziness and scope. Each function that it names is shadowed, in a scope
# just outside it, by what `lift()` makes of that function. Beyond that, only the syntax in
# compile-syntax.R is rewritten.
#
# A `context` has the function's `home`, which is its own environment, and that `scope`. `locals`
# are the names of its arguments and variables, which hide any function outside.

# `name` is that of a package's function, for messages.
rewrite_function <- function(f, name = "") {
  context <- new.env()
  context$home <- environment(f)
  context$scope <- list2env(syntax_functions, parent = context$home)
  is_ours <- identical(topenv(context$home), topenv())
  context$scope$.atune_scope <- if (is_ours) NA_character_ else name
  context$book <- site_book(f, name)
  literal <- rewrite_literal(formals(f), body(f), context, character())
  eval(literal, context$scope)
}

is_rewritten <- function(f) {
  typeof(f) == "closure" && is.call(body(f)) && identical(body(f)[[1]], quote(.atune_body))
}

# The code `function(formals) body`, rewritten. `outer` are the locals of the functions around it.
rewrite_literal <- function(formals, body, context, outer) {
  # A call of R needs the function as it was written.
  written <- if (!is.null(context$book)) list2env(list(literal = call("function", formals, body)))
  assigned <- assigned_names(body)$all
  locals <- c(outer, names(formals), assigned)
  for (name in names(formals)) {
    # The value of such a default depends on when it is first read.
    if (any(all.names(formals[[name]]) %in% assigned)) {
      formals[[name]] <- marked_lazy(rewrite(formals[[name]], context, locals), name)
    } else {
      formals[name] <- list(rewrite(formals[[name]], context, locals))
    }
  }
  formals <- as.pairlist(formals)
  body <- as.call(c(quote(.atune_body), list(rewrite(body, context, locals)), written))
  call("function", formals, body)
}

# For code whose result depends on when it is evaluated. `what` names it in a message.
marked_lazy <- function(code, what) call("{", call(".atune_lazy", what), code)

# Whether a name is base R's, as seen from the function.
is_base <- function(name, context, locals) {
  found <- if (!name %in% locals) get0(name, context$home, "function")
  identical(found, get0(name, baseenv()))
}

# Puts the lifted form of the function `name` into the scope. Returns whether there is one.
shadow <- function(name, context, locals) {
  if (name %in% locals || !nzchar(name) || grepl("^[.][.]([.]|[0-9]+)$", name)) {
    return(FALSE)
  }
  if (exists(name, context$scope, inherits = FALSE)) {
    return(TRUE)
  }
  f <- tryCatch(get0(name, context$home), error = function(e) NULL)
  if (is.function(f)) delay_lift(name, f, context$scope)
  is.function(f)
}

# A function that is named but never called costs nothing.
delay_lift <- function(name, f, scope) {
  force(f)
  force(name)
  delayedAssign(name, lift(f, name), assign.env = scope)
}

# `idle` says that the value is not used.
rewrite <- function(x, context, locals, idle = FALSE) {
  if (missing(x)) {
    return(quote(expr = )) # nolint: spaces_inside_linter.
  }
  if (is.complex(x)) {
    return(quote(.atune_give_up("it uses complex numbers")))
  }
  if (is.symbol(x)) shadow(as.character(x), context, locals)
  if (!is.call(x)) {
    return(x)
  }
  name <- if (is.symbol(x[[1]])) as.character(x[[1]]) else ""
  # `eval()` may be given code that is already rewritten.
  if (startsWith(name, ".atune_")) {
    return(x)
  }
  if (is.null(context$book) || name %in% without_sites) {
    return(rewrite_by_name(x, name, context, locals, idle))
  }
  site <- next_site(context$book, x, name, idle)
  if (!name %in% loop_heads) {
    return(call(".atune_site", site, rewrite_by_name(x, name, context, locals, idle)))
  }
  outer <- context$is_unrolled
  on.exit(context$is_unrolled <- outer)
  context$is_unrolled <- identical(site$remedy, "unroll")
  call(".atune_site", site, rewrite_by_name(x, name, context, locals, idle))
}

loop_heads <- c("for", "while", "repeat")

# These do nothing that could be an obstacle.
without_sites <- c(
  "{", "(", "function", "quote", "bquote", "expression", "substitute", "~", "missing", "::", ":::",
  "break", "next"
)

rewrite_by_name <- function(x, name, context, locals, idle) {
  inner <- function(part, idle = FALSE) rewrite(part, context, locals, idle)
  if (name %in% names(rewriters) && is_base(name, context, locals)) {
    return(rewriters[[name]](x, inner, idle, context, locals))
  }
  steps <- arithmetic_steps(x)
  if (length(steps) > 20) {
    return(rewrite_long_sum(steps, inner))
  }
  rewrite_call(x, name, inner, context, locals)
}

rewrite_arguments <- function(x, inner, from = 2) {
  for (i in seq_along(x)[-seq_len(from - 1)]) x[i] <- list(inner(x[[i]]))
  x
}

with_head <- function(call, head) {
  call[[1]] <- head
  call
}

# An ordinary call, which must reach the lifted form of its function. `name` is "" unless that
# function is given by a plain name.
rewrite_call <- function(x, name, inner, context, locals) {
  new <- rewrite_arguments(x, inner)
  # An argument that assigns does so when it is first read.
  for (i in seq_along(x)[-1]) {
    assigned <- if (is.call(x[[i]])) assigned_names(x[[i]])$all
    if (length(assigned)) new[[i]] <- marked_lazy(new[[i]], paste(assigned[1], "<-"))
  }
  is_qualified <- is.call(x[[1]]) && deparse1(x[[1]][[1]]) %in% c("::", ":::")
  if (is_qualified) {
    # `pkg::f` is shadowed under that whole name.
    name <- deparse1(x[[1]])
    f <- tryCatch(eval(x[[1]], baseenv()), error = function(e) NULL)
    if (!is.function(f)) {
      return(x)
    }
    delay_lift(name, f, context$scope)
    new <- with_head(new, as.symbol(name))
  } else if (!nzchar(name)) {
    # The function is computed, as in `fs[[1]](x)`, and is lifted when the call runs.
    return(with_head(new, call(".atune_lift", inner(x[[1]]))))
  } else if (shadow(name, context, locals)) {
    f <- get(name, context$home)
  } else {
    # So is one that a local variable holds.
    return(with_head(new, call(".atune_find", x[[1]])))
  }
  if (!reads_its_call(f, sub(".*::", "", name))) {
    return(new)
  }
  # Such a function gets the call as it was written, unless something in it is traced. Forcing its
  # arguments could fail, so their variables are asked instead.
  call(".atune_either", all.names(x), new, with_head(x, f))
}

# Long sums --------------------------------------------------------------------------------------

# The calls of `a + b * c - d ...` that lie along its left edge, innermost first.
arithmetic_steps <- function(x) {
  steps <- list()
  while (is.call(x) && length(x) == 3 && is.symbol(x[[1]]) &&
           as.character(x[[1]]) %in% c("+", "-", "*", "/")) {
    steps[[length(steps) + 1]] <- x
    x <- x[[2]]
  }
  rev(steps)
}

# As nested calls, hundreds of terms would use up R's stack. So they become one call.
rewrite_long_sum <- function(steps, inner) {
  operators <- lapply(steps, function(step) call(".atune_lift", inner(step[[1]])))
  operands <- c(list(steps[[1]][[2]]), lapply(steps, `[[`, 3))
  as.call(c(quote(.atune_long_sum), as.call(c(list, operators)), lapply(operands, inner)))
}

# Each of `operators` takes the value so far and the next operand.
long_sum <- function(operators, ...) {
  value <- ..1
  for (i in seq_along(operators)) value <- operators[[i]](value, ...elt(i + 1))
  value
}
