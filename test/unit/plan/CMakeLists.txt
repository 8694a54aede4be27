slope_unit_test(plan)
