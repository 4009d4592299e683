! Reads a file by the rules of its target system, and prints the values: readers KIND FILE [LEVELS]
program readers
  implicit none
  character(len=4096) :: kind, file

  call get_command_argument(1, kind)
  call get_command_argument(2, file)
  open (10, file=file, status='old', action='read')
  select case (kind)
  case ('envar')
    call hybens_info('(F8.1,3x,F8.3,F8.4,3x,F8.4)')
  case ('enkf')
    call hybens_info('(F8.1,3x,F5.1,2(3x,F8.4))')
  case ('modes')
    call modes()
  case ('dart')
    call dart()
  case ('impact')
    call impact()
  case ('scale')
    call scale_letkf()
  case default
    error stop 'unknown kind'
  end select

contains

  subroutine hybens_info(layout)
    character(len=*), intent(in) :: layout
    integer :: levels, level
    real(8) :: values(4)
    read (10, '(I4)') levels
    do level = 1, levels
      read (10, layout) values
      print *, values
    end do
  end subroutine

  subroutine modes()
    character(len=8) :: text
    integer :: levels, count, mode, level
    real(8) :: threshold, cutoff, eigenvalue
    real(8), allocatable :: vector(:)
    call get_command_argument(3, text)
    read (text, *) levels
    allocate (vector(levels))
    read (10, *) count, threshold, cutoff
    print *, count, threshold, cutoff
    do mode = 1, count
      read (10, *) eigenvalue
      do level = 1, levels
        read (10, *) vector(level)
      end do
      print *, eigenvalue, vector
    end do
  end subroutine

  subroutine dart()
    real(8) :: cutoff = -1, vert_normalization_scale_height = -1
    logical :: sampling_error_correction = .false., adjust_obs_impact = .false.
    logical :: horiz_dist_only = .true., approximate_distance = .true.
    integer :: select_localization = -1
    character(len=256) :: obs_impact_filename = 'none'
    namelist /assim_tools_nml/ cutoff, sampling_error_correction, adjust_obs_impact, &
      obs_impact_filename
    namelist /cov_cutoff_nml/ select_localization
    namelist /location_nml/ horiz_dist_only, vert_normalization_scale_height, approximate_distance
    read (10, nml=location_nml)
    if (approximate_distance) error stop 'the taper would have steps'
    rewind (10)
    read (10, nml=cov_cutoff_nml)
    rewind (10)
    read (10, nml=assim_tools_nml)
    print *, cutoff, vert_normalization_scale_height, sampling_error_correction, &
      adjust_obs_impact, horiz_dist_only, select_localization, trim(obs_impact_filename)
  end subroutine

  subroutine impact()
    character(len=512) :: line
    character(len=32) :: observation, quantity
    real(8) :: factor
    integer :: status
    do
      read (10, '(A)', iostat=status) line
      if (status /= 0) exit
      read (line, *) observation, quantity, factor
      if (factor < 0 .or. factor > 1) error stop 'impact outside [0, 1]'
      print *, observation, ' ', quantity, factor
    end do
  end subroutine

  subroutine scale_letkf()
    real(8) :: hori_local(24) = -1, vert_local(24) = -1
    namelist /param_letkf_obs/ hori_local, vert_local
    vert_local(22) = 1000
    read (10, nml=param_letkf_obs)
    print *, hori_local
    print *, vert_local
  end subroutine

end program
