# Usage: Rscript sweep.R LIBRARY POINTS.csv RTOL METHOD T_END START...
# Prints the CPU seconds, and then each point's final state.
suppressMessages(library(deSolve))
arguments <- commandArgs(trailingOnly = TRUE)
dyn.load(paste0(arguments[1], ".so"))
points <- as.matrix(read.csv(arguments[2]))
rtol <- as.numeric(arguments[3])
t_end <- as.numeric(arguments[5])
start <- as.numeric(arguments[-(1:5)])

solve_point <- function(values) {
  dede(start, c(0, t_end), "rates", values, dllname = arguments[1], initfunc = "set_parameters",
       method = arguments[4], rtol = rtol, atol = rtol * 1e-3, maxsteps = 1e6, control = list(mxhist = 1000))[2, 2:4]
}
final <- matrix(0, nrow(points), 3)
for (row in 1:5) solve_point(points[row, ])
seconds <- system.time(for (row in seq_len(nrow(points))) final[row, ] <- solve_point(points[row, ]), gcFirst = TRUE)
cat(seconds[["user.self"]] + seconds[["sys.self"]], "\n")
write.table(format(final, digits = 17), quote = FALSE, row.names = FALSE, col.names = FALSE)
