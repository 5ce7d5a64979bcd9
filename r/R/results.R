# What the be_*() functions do, and the methods of their results.

# The options that write a file, which a result that is worked out again must not do.
WRITING <- c("out", "per_study", "tidy", "report", "author", "plot", "figure_size", "dpi")
DRAWING <- c("over", "kind", "x", "y")

is_default <- function(x) is.null(x) || (is.atomic(x) && length(x) == 1 && is.na(x))

# `frame` is that of a be_*() function, and `more` has its dots.
run_command <- function(command, frame, more) {
  if (length(more) && (is.null(names(more)) || !all(nzchar(names(more))))) {
    fail("An argument has no name. Give each by its name, as in cv = 0.3.")
  }
  options <- Filter(Negate(is_default), c(as.list(frame), more))
  if (inherits(options[["data"]], "sdsim_result")) options$data <- as.data.frame(options$data)
  result_of(command, options)
}

result_of <- function(command, options, folder = getwd()) {
  request <- list(command = command, options = options, folder = folder)
  answer <- exchange(request, options[["table"]], TRUE)
  if (!is.null(answer[["frame"]])) return(as_frame(answer[["frame"]]))
  origin <- list2env(c(request, answer[c("id", "link")]))
  structure(answer[["result"]], text = answer[["text"]], origin = origin, class = "sdsim_result")
}

# The process keeps its latest results. An older one, or one of another process, is run again.
about <- function(result, what, request) {
  origin <- attr(result, "origin")
  ask <- function() exchange(c(structure(list(origin$id), names = what), request), NULL, TRUE)
  if (identical(origin$link, current_link()$id)) {
    answer <- tryCatch(ask(), sdsim_forgotten = function(e) NULL)
    if (!is.null(answer)) return(answer)
  }
  options <- origin$options[!names(origin$options) %in% c(WRITING, DRAWING)]
  folder <- if (dir.exists(origin$folder)) origin$folder else getwd()
  again <- suppressWarnings(result_of(origin$command, options, folder))
  keys <- setdiff(names(result), c("out", "resumed", "version", "warnings"))
  if (!isTRUE(all.equal(unclass(again)[keys], unclass(result)[keys]))) {
    fail("The same call now gives another result, as its input has changed. Run it again.")
  }
  list2env(mget(c("id", "link"), attr(again, "origin")), origin)
  ask()
}

# Without partial matching, by which $n could give n_grouped.
`$.sdsim_result` <- function(x, name) .subset2(x, name)

print.sdsim_result <- function(x, ...) {
  writeLines(attr(x, "text"))
  invisible(x)
}

as.data.frame.sdsim_result <- function(x, row.names = NULL, optional = FALSE, ..., over = NULL) {
  as_frame(about(x, "frame_of", list(options = if (length(over)) list(over = over)))[["frame"]])
}

plot.sdsim_result <- function(x, file = NULL, ..., x_axis = NULL, y_axis = NULL) {
  options <- Filter(Negate(is.null), list(path = file, x = x_axis, y = y_axis, ...))
  if (!is.null(file)) {
    about(x, "plot_of", list(options = options))
    return(invisible(x))
  }
  pixels <- tempfile()
  on.exit(unlink(pixels))
  if (is.null(options[["dpi"]])) options$dpi <- 150
  size <- about(x, "plot_of", list(options = options, pixels = pixels))
  image <- readBin(pixels, "integer", size$width * size$height, endian = "little")
  image <- structure(image, dim = c(size$height, size$width), class = "nativeRaster", channels = 4L)
  old <- graphics::par(mar = rep(0, 4))
  on.exit(graphics::par(old), add = TRUE)
  graphics::plot.new()
  graphics::plot.window(c(0, size$width), c(0, size$height), asp = 1, xaxs = "i", yaxs = "i")
  graphics::rasterImage(image, 0, 0, size$width, size$height)
  invisible(x)
}
