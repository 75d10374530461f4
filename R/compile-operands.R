# The operands that R evaluates only at some points: those of `&&`, `||` and `ifelse()`. Each is
# traced as an arm with no rival, so that its failures count only where R would meet them.

# The `value` of `code`, which R evaluates in `frame` only if `condition` holds. It comes in a list,
# or is NULL if the code never ends normally.
operand_if <- function(condition, value, code, frame) {
  if (any(c("<-", "=", "for") %in% all.names(code)) && length(assigned_names(code)$all)) {
    give_up("an assignment within `&&`, `||` or `ifelse()` depends on a parameter")
  }
  outer_path <- tape$path
  returns_before <- length(frame_state(frame)$returns)

  # The operand is a promise, and has no `eval()` in its own frame to return from. So this frame
  # stands in as the one with the open arm, and `abandon_path()` returns from the `eval()` here.
  state <- open_state(environment())
  state$open_arms <- 1
  tape$path <- both(outer_path, condition)
  arm <- open_arm(condition, code, frame)
  result <- eval(quote(list(value)))
  close_arm(arm)
  close_state(environment())

  # The code after it runs where the operand has ended normally, and where it was not needed.
  has_returned <- length(frame_state(frame)$returns) > returns_before
  tape$path <- if (has_returned) either(tape$path, and_not(outer_path, condition)) else outer_path
  result
}

# The rule of `&&` or `||`, where `op` is "&" or "|". The second operand runs if the first is
# `undecided` or NA.
short_circuit <- function(op, undecided) {
  plain <- match.fun(strrep(op, 2))
  function(x, y) {
    x <- untraced(x)
    if (!is.complex(x)) {
      if (identical(as.logical(x)[1], !undecided)) {
        return(!undecided)
      }
      return(if (is.complex(y)) record(op, x, y) else plain(x, y))
    }
    goes_on <- record("|", if (undecided) x else record("!", x), record("is.na", x))
    record(op, x, operand_if(goes_on, y, substitute(y), parent.frame())[[1]] %||% NA)
  }
}

# `ifelse()` evaluates each of `yes` and `no` only if an element needs it. `choose` is its rule.
lazy_ifelse <- function(choose) {
  force(choose)
  function(test, yes, no) {
    if (is_selection(test)) {
      return(each_selected(choose, list(test, yes, no)))
    }
    test <- untraced(test)
    frame <- parent.frame()
    # The rules' own formulas have nothing in their arms that can fail.
    if (!is.complex(test) || !length(test) || tape$in_rule) {
      return(choose(test, yes, no))
    }
    operand <- function(needed, value, code) {
      if (!is.language(code)) {
        return(value)
      }
      result <- operand_if(needed, value, code, frame)
      if (is.null(result)) NA else result[[1]]
    }
    yes <- operand(reduce_pairs("|", test), yes, substitute(yes))
    no <- operand(record("!", reduce_pairs("&", test)), no, substitute(no))
    choose(test, yes, no)
  }
}
