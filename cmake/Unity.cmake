# Most of the compiler's time goes into the libraries' headers, so a folder's sources are compiled
# in batches (a unity build). Names at file scope must therefore be unique within a target.
option(PARVIS_UNITY_BUILD "Compile several sources as one" ON)

# At most `parvis_batch_size` sources a batch. A folder whose time goes into its own numerical code
# sets it lower, so that an edit still rebuilds in seconds. A source with flags of its own, or with
# SKIP_UNITY_BUILD_INCLUSION, is compiled alone.
set(parvis_batch_size 10)
function(parvis_batch_sources target)
  if(NOT PARVIS_UNITY_BUILD)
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
    math(EXPR batches "(${count} + ${parvis_batch_size} - 1) / ${parvis_batch_size}")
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
