# What R's result has, and a program does not compute: random draws, names in an order that depends
# on a parameter, and the signs of eigenvectors. Each gets a stand-in, which does no harm unless the
# function's value depends on it. Then the site that made it is the obstacle, so that R takes over.

# Numbers ----------------------------------------------------------------------------------------

placeholders <- function(count, why, is_final = FALSE) {
  nodes <- record_unknowns(count)
  tape$placeholders <- c(tape$placeholders, list(list(
    nodes = nodes, obstacle = new_obstacle(why, is_final)
  )))
  nodes
}

# Those of the `stand_ins`, each with its `nodes` and its `obstacle`, that `x` depends on.
used_by <- function(x, stand_ins) {
  nodes <- lapply(stand_ins, `[[`, "nodes")
  is_used <- if (length(nodes)) recorded(rust_is_used(tape$pointer, unlist(nodes), x))
  stand_ins[unique(rep(seq_along(nodes), lengths(nodes))[is_used])]
}

random_reason <- "it draws random numbers"

# What stands for the value of code that has drawn random numbers.
random_result <- function(value) {
  parts <- result_parts(if (is.complex(value)) Re(value) else value)
  count <- length(unlist(parts$numbers))
  if (!count || parts$has_others) give_up(random_reason, is_final = TRUE)
  filled_result(parts$shape, placeholders(count, random_reason, is_final = TRUE))
}

# Ends the trace if the program's `outputs` depend on a stand-in.
check_stand_ins <- function(outputs) {
  for (used in used_by(outputs, tape$placeholders)) tape$give_up(used$obstacle)
  signs <- used_by(outputs, tape$signs)
  if (length(signs) && signs_matter(outputs, signs)) {
    blamed <- Find(function(one) signs_matter(outputs, list(one)), signs) %||% signs[[1]]
    tape$give_up(blamed$obstacle)
  }
}

# Signs ------------------------------------------------------------------------------------------

# A factor of one for each of so many vectors, whose signs R chooses in its own way.
unknown_signs <- function(count, name) {
  nodes <- record_unknowns(count, 1)
  why <- paste0("its value depends on the signs of the vectors that `", name, "()` gives")
  tape$signs[[length(tape$signs) + 1]] <- list(nodes = nodes, obstacle = new_obstacle(why, FALSE))
  nodes
}

# Whether the outputs change at some witness if all signs are turned, or some at random.
signs_matter <- function(outputs, signs) {
  nodes <- unlist(lapply(signs, `[[`, "nodes"))
  witnesses <- tape$plan$witnesses
  at <- function(row, factors) {
    recorded(call_rust(
      rust_values_with, tape$pointer, witnesses[row, ], outputs, nodes, factors,
      as.list(tape$calls$functions)
    ))
  }
  differs <- function(row) {
    factors <- if (row == 1) rep(-1, length(nodes)) else sample(c(-1, 1), length(nodes), TRUE)
    !all(close_numbers(at(row, abs(factors)), at(row, factors), 1e-7, 1e-9))
  }
  !NROW(witnesses) || !is.null(Find(differs, rep_len(seq_len(nrow(witnesses)), 6)))
}

# Names ------------------------------------------------------------------------------------------

unknown_name <- "<a name that depends on a parameter>"

# `values` are some elements of `like`, in an order that is not known.
with_unknown_names <- function(values, like) {
  if (is.null(names(like))) {
    return(values)
  }
  why <- "it reads names whose order depends on a parameter"
  tape$unknown_names[[length(tape$unknown_names) + 1]] <- new_obstacle(why, FALSE)
  stats::setNames(values, rep(paste0(unknown_name, length(tape$unknown_names)), length(values)))
}

# Ends the trace if one of these is such a name.
check_names <- function(names) {
  names <- if (length(tape$unknown_names)) unlist(names)
  found <- if (is.character(names)) grep(unknown_name, names, fixed = TRUE, value = TRUE)
  if (length(found)) {
    tape$give_up(tape$unknown_names[[as.integer(sub(".*parameter>([0-9]+).*", "\\1", found[1]))]])
  }
}

name_readers <- c(
  "names", "dimnames", "rownames", "colnames", "attr", "attributes", "as.list", "as.data.frame"
)

# The rule of one of those.
reading_names <- function(f) {
  force(f)
  function(x, ...) {
    if (is.atomic(x)) check_names(c(names(x), dimnames(x)))
    f(x, ...)
  }
}
