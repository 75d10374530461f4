# Assignments in traced code: which variables code assigns, what an assignment is rewritten to, and
# what that does when it runs.
#
# A plain `a <- value` stays as it is, since `branch()` merges a frame's variables after its arms.
# The other forms can reach what `branch()` does not see.

# Reading code -----------------------------------------------------------------------------------

# The variables that code assigns in its own frame: `all`, and those that get a `whole` new value.
# `jumps` says whether it can leave a loop around it.
assigned_names <- function(code) {
  found <- list(all = character(), whole = character(), jumps = FALSE)
  visit <- function(x, in_loop) {
    head <- if (is.symbol(x[[1]])) as.character(x[[1]]) else ""
    if (head %in% c("<-", "=", "for")) {
      found$all <<- c(found$all, target_name(x[[2]]))
      if (!is_element(x)) found$whole <<- c(found$whole, target_name(x[[2]]))
    }
    found$jumps <<- found$jumps || (!in_loop && head %in% c("break", "next"))
    if (head != "function" && any(all.names(x) %in% c("<-", "=", "for", "break", "next"))) {
      for (part in Filter(is.call, as.list(x))) {
        visit(part, in_loop || head %in% loop_heads)
      }
    }
  }
  if (is.call(code)) visit(code, FALSE)
  lapply(found, unique)
}

# The same for rewritten code, without the variables that the rewriting has made up.
assigned_variables <- function(code) {
  names <- assigned_names(code)$all
  names[!startsWith(names, ".atune_")]
}

# "v" for `names(v$a)[2]`.
target_name <- function(target) {
  while (is.call(target)) target <- target[[2]]
  as.character(target)
}

# Whether an assignment has the form `v[...] <- value`.
is_element <- function(x) {
  !identical(x[[1]], quote(`<<-`)) && is.call(x[[2]]) && identical(x[[2]][[1]], quote(`[`)) &&
    is.symbol(x[[2]][[2]])
}

# Rewriting --------------------------------------------------------------------------------------

only_moves <- function(setter, context, locals) {
  is_structural(get0(setter, context$home, "function"), setter) && !setter %in% locals
}

# Such a target, as in `storage.mode(v) <- "double"`, is an ordinary call of its setter.
has_own_setter <- function(target, context, locals) {
  is.call(target) && is.symbol(target[[1]]) &&
    !only_moves(paste0(target[[1]], "<-"), context, locals)
}

rewrite_assignment <- function(x, inner, idle, context, locals) {
  target <- x[[2]]
  name <- target_name(target)
  if (has_own_setter(target, context, locals)) {
    set_to <- function(value) {
      setter <- c(as.symbol(paste0(target[[1]], "<-")), as.list(target)[-1], list(value = value))
      plain <- as.call(list(x[[1]], target[[2]], as.call(setter)))
      rewrite_assignment(plain, inner, TRUE, context, locals)
    }
    kept <- quote(.atune_value)
    return(
      if (idle) set_to(x[[3]]) else call("{", call("<-", kept, inner(x[[3]])), set_to(kept), kept)
    )
  }
  value <- inner(x[[3]])
  if (identical(x[[1]], quote(`<<-`))) {
    current <- if (is.call(target)) inner(target) else as.symbol(name)
    value <- call(".atune_outer", name, value, current)
  }
  if (!is.call(target)) {
    return(as.call(list(x[[1]], target, value)))
  }
  # A target such as `names(v$a)[2]` calls a setter for each of its layers. The guard runs first. It
  # gives up if a setter does more than move values about, or if `$<-` or `[[<-` would change an
  # environment, which no arm could undo.
  guard <- call(".atune_guard")
  rewrite_target <- function(part) {
    if (!is.call(part)) {
      return(part)
    }
    setter <- paste0(deparse1(part[[1]]), "<-")
    if (!only_moves(setter, context, locals)) {
      guard <<- call("{", call(".atune_give_up", paste0("it calls `", setter, "`")), guard)
    }
    part[[2]] <- rewrite_target(part[[2]])
    if (setter %in% c("$<-", "[[<-")) guard <<- as.call(c(as.list(guard), part[[2]]))
    if (setter == "$<-") part else rewrite_arguments(part, inner, from = 3)
  }
  target <- rewrite_target(target)
  assignment <- as.call(list(x[[1]], target, value))
  if (length(guard) > 1) {
    call("{", guard, assignment)
  } else if (is_element(x)) {
    rewrite_element(target, value, name)
  } else {
    assignment
  }
}

# `v[i, j] <- value` becomes `v[i, j] <- store_element(value, "v", v[i, j])`. A lone index may turn
# out to be a mask that depends on a parameter, so the code for `v[i] <- value` first looks at the
# index, and calls `store_masked()` if it is traced.
rewrite_element <- function(target, value, name) {
  store <- function(target) call("<-", target, call(".atune_store", value, name, target))
  may_be_mask <- length(target) == 3 && !is.numeric(target[[3]]) && nzchar(deparse(target[[3]])[1])
  if (!may_be_mask) {
    return(store(target))
  }
  tape$index_variables <- tape$index_variables + 1
  index <- as.symbol(paste0(".atune_index", tape$index_variables))
  is_mask <- call(".atune_is_mask", call("<-", index, call(".atune_untraced", target[[3]])))
  masked <- call("<-", target[[2]], call(".atune_mask", target[[2]], index, value, name))
  target[[3]] <- index
  call(".atune_choose", is_mask, masked, store(target))
}

# Running ----------------------------------------------------------------------------------------

# What to store in the elements of the variable `name` that now hold `old`. In a vector that the
# arms change in place, they must keep their old values off the path.
store_element <- function(value, name, old) {
  force(value)
  state <- if (length(tape$open_frames)) frame_state(parent.frame())
  if (!name %in% state$in_place) {
    return(value)
  }
  if (length(value) == 1 && length(old) > 1) value <- rep(value, length(old))
  must_merge(path_within(state), as.vector(value), as.vector(old), paste0("`", name, "`"))
}

# The whole of `x` after `x[index] <- value`, where the index depends on a parameter.
store_masked <- function(x, index, value, name) {
  if (!is_number(x) || is.factor(x)) give_up_on_index()
  stored <- stored_places(x, index, value)
  state <- frame_state(parent.frame())
  is_stored <- stored$is_stored
  if (name %in% state$in_place) is_stored <- surely(both(path_within(state), is_stored))
  x[stored$places] <- record("select", is_stored, stored$values, x[stored$places])
  x
}

# What `<<-` stores in place of `old`. It may change only variables of the traced function itself.
store_outside <- function(name, value, old) {
  owner <- parent.env(parent.frame())
  is_inside <- function(env) is_local(env) && !identical(env, emptyenv())
  while (is_inside(owner) && !exists(name, owner, inherits = FALSE)) owner <- parent.env(owner)
  if (!is_inside(owner)) {
    give_up("`<<-` changes `", name, "`, which lies outside the function", is_final = TRUE)
  }
  force(value)
  check_laziness(can_repeat = FALSE)
  if (is_older_frame(owner, tape$body_depth)) {
    give_up("the equations change `", name, "` from one call to the next")
  }
  # A function that was called within a `try()` takes its variables with it when that fails.
  if (is_older_frame(owner, tape$catch$depth)) tape$outer_stores <- tape$outer_stores + 1
  if (isTRUE(tape$path)) value else must_merge(tape$path, value, old, paste0("`", name, "`"))
}

guard_environments <- function(...) {
  for (i in seq_len(...length())) {
    if (is.environment(...elt(i)) && !can_change(...elt(i))) {
      give_up("it assigns to an environment", is_final = !is_selection(...elt(i)))
    }
  }
}
