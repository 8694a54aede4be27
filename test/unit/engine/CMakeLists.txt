slope_unit_test(engine TRANSLATED RANKS 2 3 4 8)

# As between machines: no shared memory for messages. Only the loopback interface is used.
if(SLOPE_OPEN_MPI)
  add_test(NAME unit.engine.tcp
    COMMAND ${SLOPE_LAUNCHER} -n 3
            --mca pml ob1 --mca btl self,tcp --mca btl_tcp_if_include lo --mca oob_tcp_if_include lo
            --mca mpi_yield_when_idle 1 $<TARGET_FILE:engine_test> --gtest_brief=1)
  set_tests_properties(unit.engine.tcp PROPERTIES PROCESSORS 3 TIMEOUT 600
    ENVIRONMENT "SLOPE_CHECK=all;OMP_WAIT_POLICY=passive")
endif()
