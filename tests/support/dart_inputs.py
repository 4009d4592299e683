"""Short ``input.nml`` files, with the settings that DART 11.21.1 ships for each model."""

_COMMON = """\
My notes: DART doesn't read this.
&filter_nml
   ens_size = 20
   /
&cov_cutoff_nml
   /
"""

WRF = f"""{_COMMON}\
&assim_tools_nml
   cutoff                    = 0.05,  ! since May
   sampling_error_correction = .true.,
   /
&obs_kind_nml
   assimilate_these_obs_types = 'RADIOSONDE_TEMPERATURE', 'ACARS_TEMPERATURE',
                                'SAT_U_WIND_COMPONENT', 'RADAR_REFLECTIVITY'
   evaluate_these_obs_types   = 'RADIOSONDE_SPECIFIC_HUMIDITY'
   /
&model_nml
   default_state_variables = .false.
   wrf_state_variables = 'U', 'QTY_U_WIND_COMPONENT', 'TYPE_U', 'UPDATE', '999',
      'W', 'QTY_VERTICAL_VELOCITY', 'TYPE_W', 'UPDATE', '999',
      'THM', 'QTY_POTENTIAL_TEMPERATURE', 'TYPE_T', 'UPDATE', '999',
      'MU', 'QTY_PRESSURE', 'TYPE_MU', 'UPDATE', '999',
      'QVAPOR', 'QTY_VAPOR_MIXING_RATIO', 'TYPE_QV', 'UPDATE', '999'
   vert_localization_coord = 3
   /
&location_nml
   horiz_dist_only           = .false.
   vert_normalization_height = 5000000.0
   /
"""

CAM = f"""{_COMMON}\
&assim_tools_nml
   cutoff = 0.15
   /
&model_nml
   cam_phis_filename = 'cam_phis.nc'
   vertical_localization_coord = 'SCALEHEIGHT'
   /
&location_nml
   horiz_dist_only = .false.
   vert_normalization_scale_height = 1.5
   approximate_distance = .true.
   /
"""

BGRID = f"""{_COMMON}\
&assim_tools_nml /
&model_nml
   dt_atmos = 3600
   /
&location_nml
   approximate_distance = .true.
   /
"""

CM1 = f"""{_COMMON}\
&assim_tools_nml
   cutoff = 15000.0
   /
&location_nml
   x_is_periodic = .false.
   /
"""

OCEAN = f"""{_COMMON}\
&assim_tools_nml
   cutoff = 0.02
   /
&model_nml
   variables = 'salt', 'QTY_SALINITY', 'temp', 'QTY_TEMPERATURE'
   /
&location_nml
   /
"""

LORENZ_96 = f"""{_COMMON}\
&assim_tools_nml
   cutoff = 0.2
   /
&obs_kind_nml
   assimilate_these_obs_types = 'RAW_STATE_VARIABLE'
   /
"""
