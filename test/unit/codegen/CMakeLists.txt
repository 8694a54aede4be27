if(TARGET slope_codegen)
  slope_unit_test(codegen LIBRARIES slope_codegen)
endif()
