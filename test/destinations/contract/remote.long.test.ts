import {contractSuite} from './suite.js'

contractSuite('vault through rclone')
contractSuite('mirror through rclone')
contractSuite('vault on B2')
