# R's values as JSON. jsonlite's own writer would take longer than an exact power does, and it
# drops the names of a vector.

quoted <- function(x) {
  x <- enc2utf8(as.character(x))
  if (!any(grepl("[\"\\\\[:cntrl:]]", x))) return(paste0("\"", x, "\"", recycle0 = TRUE))
  vapply(x, jsonlite::toJSON, "", auto_unbox = TRUE, USE.NAMES = FALSE)
}

# Each element of a vector. A factor gives its labels, and NA gives null.
cells <- function(x) {
  if (is.numeric(x)) {
    # 15 digits if they give the very number, so that 0.3 stays 0.3.
    found <- sprintf("%.15g", as.numeric(x))
    is_inexact <- is.finite(x) & suppressWarnings(as.numeric(found)) != x
    found[is_inexact] <- sprintf("%.17g", x[is_inexact])
    found[is.infinite(x)] <- quoted(tolower(x[is.infinite(x)]))
  } else {
    found <- if (is.logical(x)) c("false", "true")[x + 1] else quoted(x)
  }
  found[is.na(x)] <- "null"
  found
}

joined <- function(items, keys = NULL) {
  if (is.null(keys)) return(paste0("[", paste(items, collapse = ","), "]"))
  paste0("{", paste0(quoted(keys), ":", items, collapse = ",", recycle0 = TRUE), "}")
}

frame_as_json <- function(x) {
  columns <- vapply(seq_along(x), function(at) {
    column <- x[[at]]
    items <- if (is.list(column) && !is.object(unclass(column)) && !inherits(column, "POSIXlt")) {
      vapply(column, as_json, "")
    } else {
      cells(column)
    }
    if (length(items) != nrow(x)) fail("Column '", names(x)[at], "' is not a plain vector.")
    joined(c(quoted(names(x)[at]), joined(items)))
  }, "")
  joined(joined(columns), "$frame")
}

as_json <- function(x) {
  if (is.null(x)) return("null")
  if (is.function(x)) return('{"$function":true}')
  if (is.data.frame(x)) return(frame_as_json(x))
  if (is.matrix(x)) return(joined(apply(unname(x), 1, function(row) joined(cells(row)))))
  if (!(is.list(x) || is.atomic(x))) fail("A value of the class ", class(x)[1], " cannot be sent.")
  keys <- names(x)
  if (!all(nzchar(keys))) {
    fail("Only some elements have names: ", toString(keys[nzchar(keys)]), ". Name all or none.")
  }
  if (is.list(x)) return(joined(vapply(x, as_json, ""), keys))
  if (length(x) == 1 && is.null(keys)) cells(x) else joined(cells(x), keys)
}

as_frame <- function(columns) {
  columns <- lapply(columns, function(x) if (length(x)) x else logical())
  structure(columns, class = "data.frame", row.names = seq_along(columns[[1]]))
}
