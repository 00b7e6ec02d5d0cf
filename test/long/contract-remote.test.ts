import {contractSuite} from '../destinations/contract/suite.js'

contractSuite('vault through rclone')
contractSuite('mirror through rclone')
contractSuite('vault on B2')
