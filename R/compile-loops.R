# A loop whose end depends on a parameter. `break` and `next` work as `return()` does in a function:
# each ends its path, and the variables at all exits of their block are merged after it. So a
# counter stays a known number in every round.

# A `while` loop is traced for twice the rounds that any witness needs, and so many more. A point
# that needs still more is deferred.
spare_rounds <- 10

# Rewrites a loop of any kind, whose site has the remedy "unroll".
rewrite_unrolled <- function(x, inner) {
  names <- assigned_names(x)$all
  in_block <- function(kind, code) call(".atune_block", kind, names, code)
  body <- inner(x[[length(x)]], TRUE)
  if ("next" %in% own_calls(x)) body <- in_block("next", body)
  if (identical(x[[1]], quote(`for`))) {
    return(in_block("break", rewrite_for(x, inner, body)))
  }
  exit <- list2env(list(code = list(), idle = TRUE))
  leave <- call(".atune_jump", "break")
  test <- if (length(x) == 3) call(".atune_if", exit, inner(x[[2]]), NULL, leave)
  count <- new.env()
  round <- call("{", call(".atune_unroll", count), test, body)
  in_block("break", call("{", as.call(list(list2env, list(done = 0, needed = 0), count)),
                         counted_loop(TRUE, round)))
}

# Begins a round.
count_unrolled <- function(count) {
  count$done <- count$done + 1
  why <- "the end of a loop depends on a parameter"
  if (isTRUE(tape$path)) {
    count$needed <- count$done
  } else if (tape$body_depth > 0) {
    give_up(why)
  } else if (any(holds_at_witnesses(reached()))) {
    count$needed <- count$done
  } else if (count$done > 2 * count$needed + spare_rounds) {
    defer_path(why)
  }
}

# Runs `code`, which a jump of this `kind` leaves. It may assign the variables `names`.
traced_block <- function(kind, names, code) {
  frame <- parent.frame()
  # The exits are told apart by their whole paths.
  check_laziness(can_repeat = TRUE)
  state <- open_state(frame)
  state$has_jumps <- TRUE
  outer <- state$blocks[[kind]]
  block <- state$blocks[[kind]] <- list2env(list(names = names, exits = list()))

  state$open_arms <- state$open_arms + 1
  arm <- open_arm(TRUE, substitute(code), frame)
  eval(substitute(code), frame)
  close_arm(arm)
  state$open_arms <- state$open_arms - 1
  state$blocks[[kind]] <- outer

  if (!isFALSE(tape$path)) note_exit(block, frame)
  exits <- rev(block$exits)
  tape$path <- Reduce(either, lapply(exits, `[[`, "path"), FALSE)
  close_if_done(state)
  if (!length(exits)) abandon_path()
  set_variables(exits[[1]]$variables, frame)
  for (exit in exits[-1]) {
    later <- get_variables(names, frame)
    for (name in names) {
      merge_variable(name, frame, exit$path, exit$variables[[name]], later[[name]])
    }
  }
  invisible()
}

note_exit <- function(block, frame) {
  variables <- looking_ahead(function() get_variables(block$names, frame))
  block$exits[[length(block$exits) + 1]] <- list(path = tape$path, variables = variables)
}

traced_jump <- function(kind) {
  frame <- parent.frame()
  block <- frame_state(frame)$blocks[[kind]]
  if (is.null(block)) give_up("`", kind, "` is not in its loop's own frame")
  note_exit(block, frame)
  abandon_path()
}
