# Most of the compiler's time goes into the libraries' headers, so a folder's sources are compiled
# in batches (a unity build). Names at file scope must therefore be unique within a target.
set(PARVIS_BATCH_SIZE 10 CACHE STRING "At most so many sources are compiled as one; 1 turns it off")

# A source with flags of its own, or with SKIP_UNITY_BUILD_INCLUSION, is still compiled alone.
function(parvis_batch_sources target)
  if(PARVIS_BATCH_SIZE LESS 2)
    return()
  endif()
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources INCLUDE REGEX "[.]cpp$")
  set(folders "")
  foreach(source IN LISTS sources)
    cmake_path(ABSOLUTE_PATH source)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME folder)
    list(APPEND folders ${folder})
    list(APPEND sources_in_${folder} ${source})
  endforeach()
  list(REMOVE_DUPLICATES folders)

  # Batches of even size that never span folders: a new file disturbs only its own folder's.
  foreach(folder IN LISTS folders)
    list(LENGTH sources_in_${folder} count)
    math(EXPR batches "(${count} + ${PARVIS_BATCH_SIZE} - 1) / ${PARVIS_BATCH_SIZE}")
    set(index 0)
    foreach(source IN LISTS sources_in_${folder})
      math(EXPR batch "${index} * ${batches} / ${count}")
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder}_${batch})
      math(EXPR index "${index} + 1")
    endforeach()
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  # GCC takes a batched source for a header, in which an anonymous namespace would be suspect.
  target_compile_options(${target} PRIVATE $<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-subobject-linkage>)
endfunction()
