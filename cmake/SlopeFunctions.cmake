# slope_add_executable(NAME [FAST_MATH] SOURCES...)
# slope_target_sources(TARGET [FAST_MATH] PRIVATE SOURCES...)
#
# Each C++ source is translated by slopec with its own and the target's includes, definitions and standard, and again when
# a header that it includes changes. Other files are added as they are. The target is linked to Slope.

cmake_policy(PUSH)
cmake_policy(VERSION 3.21...3.25)

# Generator expressions can read the properties of a target, but not those of a source.
function(_slope_copy_source_properties target source place)
  foreach(name COMPILE_DEFINITIONS INCLUDE_DIRECTORIES COMPILE_OPTIONS COMPILE_FLAGS)
    get_property(values SOURCE "${source}" TARGET_DIRECTORY ${target} PROPERTY ${name})
    if(name STREQUAL "COMPILE_FLAGS")
      separate_arguments(values NATIVE_COMMAND "${values}")
    endif()
    set_property(TARGET ${target} PROPERTY SLOPE_${place}_${name} "${values}")
  endforeach()
endfunction()

# What is set for the source alone, also after this call.
function(_slope_source_options variable target source place)
  cmake_language(EVAL CODE "cmake_language(DEFER CALL _slope_copy_source_properties ${target} [[${source}]] ${place})")
  set(names COMPILE_DEFINITIONS INCLUDE_DIRECTORIES COMPILE_OPTIONS COMPILE_FLAGS)
  set(prefixes -D -I)
  set(options "")
  foreach(name prefix IN ZIP_LISTS names prefixes)
    set(values "$<TARGET_GENEX_EVAL:${target},$<TARGET_PROPERTY:${target},SLOPE_${place}_${name}>>")
    list(APPEND options "$<$<BOOL:$<JOIN:${values},>>:${prefix}$<JOIN:${values},$<SEMICOLON>${prefix}>>")
  endforeach()
  set(${variable} "${options}" PARENT_SCOPE)
endfunction()

# Has slopec stand before the compiler, and any launcher of it, to compile the source itself where generated code fails.
function(_slope_launch_compiler target)
  get_property(launcher TARGET ${target} PROPERTY CXX_COMPILER_LAUNCHER)
  get_target_property(imported Slope::slopec IMPORTED)
  if(imported)
    get_target_property(slopec Slope::slopec LOCATION)
  else()
    get_target_property(slopec Slope::slopec RUNTIME_OUTPUT_DIRECTORY)
    string(APPEND slopec /slopec)
  endif()
  if(NOT "--launch-compiler" IN_LIST launcher)
    set_property(TARGET ${target} PROPERTY CXX_COMPILER_LAUNCHER "${slopec}" --launch-compiler ${launcher})
  endif()
endfunction()

function(slope_target_sources target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "FAST_MATH" "" "PRIVATE;PUBLIC;INTERFACE")
  if(NOT arg_PRIVATE OR arg_PUBLIC OR arg_INTERFACE)
    message(FATAL_ERROR "Call it as slope_target_sources(${target} PRIVATE SOURCES...); target_sources takes the others")
  endif()
  # Through the property, because target_link_libraries refuses to mix its plain and keyword forms. A program
  # loads only the libraries that it uses.
  get_target_property(type ${target} TYPE)
  set(libraries "-Wl,--as-needed")
  foreach(library Slope::query Slope::pack Slope::runtime)
    if(TARGET ${library})
      list(APPEND libraries ${library})
    endif()
  endforeach()
  set_property(TARGET ${target} APPEND PROPERTY LINK_LIBRARIES ${libraries})
  if(NOT type STREQUAL "EXECUTABLE")
    set_property(TARGET ${target} APPEND PROPERTY INTERFACE_LINK_LIBRARIES ${libraries})
  endif()

  # In Slope's own build a failure of generated code is to be seen.
  set(slopec Slope::slopec)
  if(Slope_IS_TOP_LEVEL)
    set(slopec ${CMAKE_COMMAND} -E env SLOPE_NO_FALLBACK=1 $<TARGET_FILE:Slope::slopec>)
  endif()

  set(options "")
  if(arg_FAST_MATH)
    set(options --fast-math)
  endif()
  set(includes "$<TARGET_PROPERTY:${target},INCLUDE_DIRECTORIES>")
  set(definitions "$<TARGET_PROPERTY:${target},COMPILE_DEFINITIONS>")
  set(standard "$<TARGET_PROPERTY:${target},CXX_STANDARD>")
  set(features "$<TARGET_PROPERTY:${target},COMPILE_FEATURES>")
  set(extensions "$<TARGET_PROPERTY:${target},CXX_EXTENSIONS>")
  set(flags
    "-std=$<IF:$<OR:$<STREQUAL:${extensions},>,$<BOOL:${extensions}>>,gnu,c>++$<IF:$<OR:$<STREQUAL:${standard},23>,$<IN_LIST:cxx_std_23,${features}>>,23,20>"
    "$<$<BOOL:${includes}>:-I$<JOIN:${includes},$<SEMICOLON>-I>>"
    "$<$<BOOL:${definitions}>:-D$<JOIN:${definitions},$<SEMICOLON>-D>>")
  separate_arguments(common NATIVE_COMMAND "${CMAKE_CXX_FLAGS}")
  list(APPEND flags ${common})
  foreach(configuration IN LISTS CMAKE_BUILD_TYPE CMAKE_CONFIGURATION_TYPES)
    string(TOUPPER "${configuration}" upper)
    separate_arguments(own NATIVE_COMMAND "${CMAKE_CXX_FLAGS_${upper}}")
    list(TRANSFORM own REPLACE "^(.+)$" "$<$<CONFIG:${configuration}>:\\1>")
    list(APPEND flags ${own})
  endforeach()
  list(APPEND flags "$<TARGET_PROPERTY:${target},COMPILE_OPTIONS>")

  set(cxx_ending "\\.(cpp|cc|cxx|C|c\\+\\+)")
  foreach(source IN LISTS arg_PRIVATE)
    if(NOT source MATCHES "\\$<|>$")
      cmake_path(ABSOLUTE_PATH source NORMALIZE)
    elseif(source MATCHES "${cxx_ending}(>|$)")
      message(FATAL_ERROR "slopec cannot translate ${source}, which has a generator expression; choose the file with if()")
    endif()
    if(NOT TARGET Slope::slopec OR NOT source MATCHES "${cxx_ending}$")
      target_sources(${target} PRIVATE "${source}")
      continue()
    endif()
    cmake_path(GET source STEM LAST_ONLY stem)
    string(MD5 place "${source}")
    string(SUBSTRING ${place} 0 8 place)
    set(folder "${CMAKE_CURRENT_BINARY_DIR}/${target}.slope")
    set(output "${folder}/${stem}-${place}.slope.cpp")
    _slope_source_options(own_options ${target} "${source}" ${place})
    # slopec leaves an unchanged output alone. Ninja notices that, but Make would run it again for ever.
    set(touch "")
    if(NOT CMAKE_GENERATOR MATCHES "Ninja")
      set(touch COMMAND ${CMAKE_COMMAND} -E touch "${output}")
    endif()
    # The flags are in a file too, so that a change of them reaches the translation under any generator.
    file(GENERATE OUTPUT "${output}.$<CONFIG>.flags" CONTENT "${flags} ${own_options} ${options}" CONDITION "$<COMPILE_LANGUAGE:CXX>" TARGET ${target})
    file(WRITE "${output}.source" "${source}")
    add_custom_command(OUTPUT "${output}"
      COMMAND ${slopec} translate "${source}" -o "${output}" --depfile "${output}.d" ${options} -- "${flags};${own_options}"
      ${touch}
      DEPENDS "${source}" Slope::slopec "${output}.$<CONFIG>.flags"
      DEPFILE "${output}.d"
      COMMENT "Translating ${stem}"
      COMMAND_EXPAND_LISTS VERBATIM)
    target_sources(${target} PRIVATE "${output}")
    if(NOT Slope_IS_TOP_LEVEL)
      cmake_language(EVAL CODE "cmake_language(DEFER CALL _slope_launch_compiler ${target})")
    endif()

    # With no build type CMake does not optimise, and the loops would not be vectorised.
    cmake_path(GET source PARENT_PATH beside)
    set(source_options "$<$<CONFIG:>:-O2>" "-iquote${beside}" "${own_options}")
    if(arg_FAST_MATH)
      get_property(fast_math GLOBAL PROPERTY SLOPE_FAST_MATH_OPTIONS)
      list(APPEND source_options ${fast_math})
      if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
        list(APPEND source_options -ffp-contract=fast-honor-pragmas)
      endif()
      if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
        list(APPEND source_options -fveclib=libmvec)
      endif()
    endif()
    set_source_files_properties("${output}" TARGET_DIRECTORY ${target} PROPERTIES COMPILE_OPTIONS "${source_options}")
    # A target of another folder would not see the rule.
    get_target_property(home ${target} SOURCE_DIR)
    if(NOT home STREQUAL CMAKE_CURRENT_SOURCE_DIR)
      add_custom_target(${target}_translate_${place} DEPENDS "${output}")
      add_dependencies(${target} ${target}_translate_${place})
    endif()
  endforeach()
endfunction()

function(slope_add_executable name)
  add_executable(${name})
  cmake_parse_arguments(PARSE_ARGV 1 arg "FAST_MATH" "" "")
  if(arg_FAST_MATH)
    slope_target_sources(${name} FAST_MATH PRIVATE ${arg_UNPARSED_ARGUMENTS})
  else()
    slope_target_sources(${name} PRIVATE ${arg_UNPARSED_ARGUMENTS})
  endif()
endfunction()

cmake_policy(POP)
